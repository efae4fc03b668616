import { unique } from '../../../base/collections.js';
import { InputError } from '../../../base/errors.js';
import { checkClockAdvances, checkRepeatsAgree, checkTimesAdvance } from '../../joined-runs.js';
import { type GridPoint, nearestPoints } from '../../nearest.js';
import type { NetcdfFile } from '../../netcdf/netcdf-file.js';
import type { PointFrame, PointRequest } from '../../reading.js';
import { fieldOf, type WrfField } from './field.js';
import { readWrfGrid } from './grid.js';
import { withGridAxes } from './one-point.js';
import { initTimeOf, originOf } from './run-start.js';
import { validTimesOf } from './times.js';
import { AUXILIARY, deriveVariables, isUnwritten, neededLevels, type RawColumn, REPORTED } from './variables.js';

export interface WrfoutRequest extends PointRequest {
  /** Beyond the standard ones. */
  readonly variables: readonly string[];
  /** Overrides what the file alone suggests. */
  readonly initTime?: number;
}

export interface Wrfout {
  /** For each request: its frames, or why the site is in none. A moving nest may hold the site in only some. */
  readonly sites: readonly ({ readonly frames: readonly PointFrame[] } | { readonly error: string })[];
  /** Set if the file has frames that are not whole yet. They are left out. */
  readonly shortfall?: string;
}

/** Reads every requested site in one pass over the file. */
export function readWrfout(stored: NetcdfFile, requests: readonly WrfoutRequest[]): Wrfout {
  const times = validTimesOf(stored);
  if (times.length === 0) throw new InputError(stored.shortfall ?? 'has no frames yet');
  checkTimesAdvance(times);
  checkClockAdvances(stored);
  const file = withGridAxes(stored);
  const origin = originOf(file);
  const grid = readWrfGrid(file);
  const fields = new Map<string, WrfField>();
  const wanted = unique([...REPORTED, ...requests.flatMap(({ variables }) => variables)]);
  for (const name of unique([...wanted, ...AUXILIARY])) {
    const field = fieldOf(file, name, grid, times.length);
    if (field) fields.set(name, field);
  }
  if (!wanted.some((name) => fields.has(name))) {
    throw new InputError(`has none of the variables to forecast from (${REPORTED.join(', ')})`);
  }

  const bucketJoules = Number(file.attribute('BUCKET_J') ?? -1);
  const whole = Math.min(...[...fields.values()].map(({ frames }) => frames));
  const found = requests.map((): PointFrame[] => []);
  let placed: { signature?: string; sites: (GridPoint[] | string)[] } = { sites: [] };
  let unwritten = 0;

  times.forEach((validTime, frame) => {
    const signature = frame < whole && !Number.isNaN(validTime) ? grid.signature(frame) : undefined;
    if (signature === undefined) return void unwritten++;
    if (signature !== placed.signature) {
      const coordinates = grid.load(frame);
      placed = { signature, sites: requests.map((request) => nearestPoints(coordinates, request, request.points)) };
    }
    const cells = placed.sites.flatMap((points) => (typeof points === 'string' ? [] : points));
    const pressures = new Map(['P', 'PB'].map((name) => [name, fields.get(name)?.at(frame, cells)]));
    const needed = neededLevels(pressures.get('P'), pressures.get('PB'));
    const read = [...fields].map(([name, field]) => ({
      name,
      layered: field.layered,
      columns: pressures.get(name) ?? field.at(frame, cells, needed),
    }));
    const columns = cells.map(
      (_, i): RawColumn => new Map(read.map(({ name, layered, columns }) => [name, { layered, values: columns[i] }])),
    );
    // WRF writes its first frame before some of these are diagnosed.
    if (validTime !== origin.execution && columns.some(isUnwritten)) return void unwritten++;

    let next = 0;
    placed.sites.forEach((points, site) => {
      if (typeof points === 'string') return;
      const names = [...REPORTED, ...requests[site].variables];
      const values = (): Record<string, number> => deriveVariables(columns[next++], names, bucketJoules);
      found[site].push({
        initTime: requests[site].initTime ?? initTimeOf(origin),
        validTime,
        points: points.map(({ latitude, longitude }) => ({ latitude, longitude, values: values() })),
      });
    });
  });

  for (const frames of found) checkRepeatsAgree(frames.map(({ validTime, points }) => ({ validTime, ...points[0] })));
  const shortfall =
    file.shortfall ??
    (unwritten > 0
      ? `is truncated or still being written: ${unwritten} of its ${times.length} frames are not filled in`
      : undefined);
  if (shortfall && unwritten === times.length) throw new InputError(shortfall);
  return {
    sites: found.map((frames, site) => (frames.length > 0 ? { frames } : { error: placed.sites[site] as string })),
    shortfall,
  };
}
