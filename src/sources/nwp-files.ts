import { basename } from 'node:path';
import { InputError, messageOf } from '../base/errors.js';
import type { Site } from '../config/config.js';
import { readText } from '../text/decode.js';
import type { Frame } from '../nwp/frame.js';
import { netcdfKind, withNetcdf } from '../nwp/netcdf/open.js';
import { readPointTable } from '../nwp/formats/point-table.js';
import { readWrfout, toFrame } from '../nwp/formats/wrfout/read-wrfout.js';
import type { SourceFile } from './files.js';

export interface NwpReading {
  readonly frames: readonly Frame[];
  /** Why the file, or a part of it, could not be used. */
  readonly problem?: string;
}

/** When a run counts as available in a replay. */
export const replayAvailability = (site: Site, frame: Frame): number => frame.initTime + site.nwp.availableAfter;

/** GRID_ID, or the `_d02` in the name of a file stripped of it. Null for point tables and unreadable files. */
export async function domainOf({ path, name }: SourceFile): Promise<number | null> {
  const named = /(?:^|_)d(\d\d)(?:[_.]|$)/.exec(basename(name))?.[1];
  return withNetcdf(path, (file) => Number(file.attribute('GRID_ID') ?? named) || null).catch(() => null);
}

/** The one domain that a site reads: the configured one, else the one it has read so far, else the only one there is. */
export function chooseDomain(site: Site, found: readonly (number | null)[], usedSoFar?: number): number | undefined {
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

async function readAll(path: string, sites: readonly Site[]): Promise<NwpReading[]> {
  if (!netcdfKind(path)) {
    const { frames, notes } = readPointTable(readText(path, sites[0].nwp.encoding), sites[0].nwp);
    return sites.map(() => ({ frames, problem: notes[0] }));
  }
  const requests = sites.map(({ latitude, longitude, nwp }) => ({
    latitude,
    longitude,
    points: nwp.points,
    variables: nwp.variables,
  }));
  const wrfout = await withNetcdf(path, (file) => readWrfout(file, requests));
  return wrfout.sites.map((result) => {
    if ('error' in result) return { frames: [], problem: result.error };
    if (!Number.isNaN(result.frames[0].initTime))
      return { frames: result.frames.map(toFrame), problem: wrfout.shortfall };
    return {
      frames: [],
      problem: 'has neither SIMULATION_START_DATE nor START_DATE, so it cannot be known when its run was available',
    };
  });
}

/** One pass over a wrfout file or point table, for sites that share their feed. */
export const readNwpFile = (file: SourceFile, sites: readonly Site[]): Promise<NwpReading[]> =>
  readAll(file.path, sites).catch((error: unknown) => sites.map(() => ({ frames: [], problem: messageOf(error) })));
