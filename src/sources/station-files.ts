import { quote } from '../base/errors.js';
import { MINUTE } from '../base/time.js';
import type { SiteWithStation } from '../config/config.js';
import { type Detected, readStation } from '../stations/read-station.js';
import type { Sample } from '../stations/sample.js';
import { hasTotals, totalName, withGains } from '../stations/values/running-totals.js';
import { decodeText, isZip, readBytes } from '../text/decode.js';
import { failureOf, joinProblems, type FileOutcome, type SourceFile } from './files.js';

export interface StationReading extends FileOutcome {
  readonly samples: readonly Sample[];
  /** Absent if the file could not be read. */
  readonly detected?: Detected;
  readonly isLabelAssumed?: boolean;
}

/** A text file's text, or a workbook's as CSV. */
export async function stationText(
  path: string,
  settings: Pick<SiteWithStation['station'], 'encoding' | 'sheet' | 'decimal'>,
): Promise<string> {
  const bytes = readBytes(path);
  if (!isZip(bytes)) return decodeText(bytes, settings.encoding);
  const { workbookText } = await import('../text/workbook.js');
  return workbookText(bytes, settings);
}

/** `wallClock`, if given, is the real time: a fresh file's last line is trusted only once its line end is there. */
export async function readStationFile(
  file: SourceFile,
  site: SiteWithStation,
  wallClock?: number,
): Promise<StationReading> {
  try {
    const text = await stationText(file.path, site.station);
    const fresh = wallClock !== undefined && file.name === file.path && Math.abs(wallClock - file.modified) < MINUTE;
    const unfinished = fresh && !text.endsWith('\n') && text.split('\n', 3).length > 2;
    const power = site.plant?.powerColumn;
    const { samples, notes, detected, isLabelAssumed } = readStation(
      unfinished ? text.slice(0, text.lastIndexOf('\n') + 1) : text,
      site.station,
      { place: site, writtenAt: file.modified, powerColumn: power },
    );
    const hasPower = (name: string): boolean =>
      samples.some(({ extras }) => Object.hasOwn(extras, name) || Object.hasOwn(extras, totalName(name)));
    const noPower =
      power && !hasPower(power) ? `has no values in column ${quote(power)} (plant.power_column)` : undefined;
    return { samples, detected, isLabelAssumed, problem: joinProblems(...notes, noPower), unfinished };
  } catch (error) {
    return { samples: [], ...failureOf(error) };
  }
}

/** A reading's samples. A running total goes on from the sample before its first, which an earlier file may have given. */
export async function continuedSamples(
  { samples, detected }: StationReading,
  sampleBefore: (time: number) => Promise<Sample | undefined> | Sample | undefined,
): Promise<readonly Sample[]> {
  if (!detected || !hasTotals(detected.totals) || samples.length === 0) return samples;
  const [first] = samples;
  return samples.with(0, withGains(first, await sampleBefore(first.time), detected.step, detected.totals));
}
