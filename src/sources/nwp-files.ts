import { basename } from 'node:path';
import { InputError } from '../base/errors.js';
import type { FeedSite } from '../config/config.js';
import { NO_RUN_START, readWeather } from '../nwp/formats/read-weather.js';
import { type Origin, originOf } from '../nwp/formats/wrfout/run-start.js';
import type { Frame } from '../nwp/frame.js';
import { withNetcdf } from '../nwp/netcdf/open.js';
import { keepPossible } from '../nwp/ranges.js';
import { toFrame } from '../nwp/reading.js';
import { failureOf, joinProblems, type FileOutcome, type SourceFile } from './files.js';

export interface NwpReading extends FileOutcome {
  readonly frames: readonly Frame[];
}

/** What a file's header says. */
export interface Survey {
  /** GRID_ID, or the `_d02` in the name of a file stripped of it. */
  readonly domain: number | null;
  /** Only for NetCDF files that can be opened. */
  readonly origin?: Origin;
}

export async function surveyFile({ path, name }: SourceFile): Promise<Survey> {
  const named = /(?:^|_)d(\d\d)(?:[_.]|$)/.exec(basename(name))?.[1];
  // Reading the file will report what is wrong with it.
  return withNetcdf(path, (file) => ({
    domain: Number(file.attribute('GRID_ID') ?? named) || null,
    origin: originOf(file),
  })).catch(() => ({ domain: null }));
}

/** The one domain that a site reads: the configured one, else the one it has read so far, else the only one there is. */
export function chooseDomain(
  site: FeedSite,
  found: readonly (number | null)[],
  usedSoFar?: number,
): number | undefined {
  const domains = [...new Set(found.filter((domain) => domain !== null))].sort((a, b) => a - b);
  const chosen = site.nwp.domain ?? usedSoFar;
  if (chosen === undefined && domains.length > 1) {
    throw new InputError(`holds WRF domains ${domains.join(' and ')}; set nwp.domain to the one for site ${site.id}`);
  }
  if (chosen !== undefined && domains.length > 0 && !domains.includes(chosen) && usedSoFar !== chosen) {
    throw new InputError(`holds no file of WRF domain ${chosen} (nwp.domain), only of ${domains.join(' and ')}`);
  }
  return chosen ?? domains[0];
}

async function readAll(path: string, sites: readonly FeedSite[], origin?: Origin): Promise<NwpReading[]> {
  const requests = sites.map(({ latitude, longitude, nwp }) => ({ ...nwp, latitude, longitude }));
  const file = await readWeather(path, requests, origin);
  if (file.format === 'table')
    return file.sites.map(({ frames, notes }) => ({ frames, problem: joinProblems(...notes) }));
  return file.sites.map((reading) => {
    if ('error' in reading) return { frames: [], problem: reading.error };
    if (file.format !== 'grib' && reading.frames.some(({ initTime }) => Number.isNaN(initTime)))
      return { frames: [], problem: NO_RUN_START[file.format] };
    return { frames: reading.frames.map(toFrame), problem: joinProblems(file.shortfall, ...reading.notes) };
  });
}

/** One pass over a file of any format, for sites that share their feed. No impossible value gets through. */
export async function readNwpFile(
  file: SourceFile,
  sites: readonly FeedSite[],
  origin?: Origin,
): Promise<NwpReading[]> {
  try {
    return (await readAll(file.path, sites, origin)).map((reading, i) => {
      const { frames, notes } = keepPossible(reading.frames, sites[i]);
      return { frames, problem: joinProblems(...notes, reading.problem) };
    });
  } catch (error) {
    return sites.map(() => ({ frames: [], ...failureOf(error) }));
  }
}
