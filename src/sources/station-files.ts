import { quote } from '../base/errors.js';
import { MINUTE } from '../base/time.js';
import type { Site } from '../config/config.js';
import { readStation, type StationFile } from '../stations/read-station.js';
import type { Sample } from '../stations/sample.js';
import { readText } from '../text/decode.js';
import { failureOf, joinProblems, type Outcome, type SourceFile } from './files.js';

export interface StationReading extends Outcome {
  readonly samples: readonly Sample[];
  /** Absent if the file could not be read. */
  readonly detected?: StationFile['detected'];
}

/** `wallClock`, if given, is the real time: a fresh file's last line is trusted only once its line end is there. */
export function readStationFile(file: SourceFile, site: Site, wallClock?: number): StationReading {
  try {
    const text = readText(file.path, site.station.encoding);
    const fresh = wallClock !== undefined && file.name === file.path && Math.abs(wallClock - file.modified) < MINUTE;
    const unfinished = fresh && !text.endsWith('\n') && text.split('\n', 3).length > 2;
    const { samples, notes, detected } = readStation(
      unfinished ? text.slice(0, text.lastIndexOf('\n') + 1) : text,
      site.station,
    );
    const power = site.plant?.powerColumn;
    const noPower = power && !samples.some(({ extras }) => Object.hasOwn(extras, power));
    const problems = [...notes, ...(noPower ? [`has no values in column ${quote(power)} (plant.power_column)`] : [])];
    return { samples, detected, problem: joinProblems(...problems), unfinished };
  } catch (error) {
    return { samples: [], ...failureOf(error) };
  }
}
