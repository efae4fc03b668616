import { InputError } from '../../../base/errors.js';
import { round } from '../../../base/numbers.js';
import { cos, type Location, RADIANS, sin } from '../../../solar/position.js';
import type { NetcdfFile, Variable } from '../../netcdf/netcdf-file.js';
import { unpacker } from '../../netcdf/open.js';

export type Place = Pick<Location, 'latitude' | 'longitude'>;

export interface GridPoint extends Place {
  readonly row: number;
  readonly column: number;
}

export interface Grid {
  readonly rows: number;
  readonly columns: number;
  /** Equal for two frames unless the nest has moved; undefined if the frame's coordinates are not written yet. */
  readonly signature: (frame: number) => string | undefined;
  readonly load: (frame: number) => Coordinates;
}

export interface Coordinates {
  readonly columns: number;
  readonly latitudes: Float64Array;
  readonly longitudes: Float64Array;
  /** In degrees of arc, from the file's DX; used only where the grid is a single point. */
  readonly spacing: number;
}

const METRES_PER_DEGREE = 111_195;

/** Great-circle distance in degrees of arc. */
function distance(a: Place, latitude: number, longitude: number): number {
  const chord =
    sin((latitude - a.latitude) / 2) ** 2 + cos(a.latitude) * cos(latitude) * sin((longitude - a.longitude) / 2) ** 2;
  return (2 * Math.asin(Math.sqrt(chord))) / RADIANS;
}

export function gridOf(file: NetcdfFile): Grid {
  const [latitude, longitude] = [file.variable('XLAT'), file.variable('XLONG')];
  if (!latitude || !longitude || latitude.shape.length < 2) {
    throw new InputError('has no XLAT and XLONG to find the site by, so there is nothing to forecast from');
  }
  const [rows, columns] = latitude.shape.slice(-2);
  const reader = (variable: Variable) => {
    const unpack = unpacker(variable);
    return (frame: number, height: number): Float64Array => {
      const timed = variable.shape.length > 2;
      const start = timed ? [Math.min(frame, variable.shape[0] - 1), 0, 0] : [0, 0];
      const values = new Float64Array(variable.read(start, [1, height, columns].slice(timed ? 0 : 1)));
      for (let i = 0; i < values.length; i++) values[i] = unpack(values[i]);
      return values;
    };
  };
  const [readLatitudes, readLongitudes] = [reader(latitude), reader(longitude)];
  const spacing = Number(file.attribute('DX') ?? 30_000) / METRES_PER_DEGREE;
  return {
    rows,
    columns,
    signature(frame) {
      const edges = [readLatitudes(frame, 1), readLongitudes(frame, 1)];
      return edges.some((edge) => edge.some(Boolean))
        ? edges.map((edge) => Buffer.from(edge.buffer).toString('latin1')).join()
        : undefined;
    },
    load: (frame) => ({
      columns,
      latitudes: readLatitudes(frame, rows),
      longitudes: readLongitudes(frame, rows),
      spacing,
    }),
  };
}

/** The `count` nearest mass points, nearest first, or why there are none. */
export function nearestPoints(
  { columns, latitudes, longitudes, spacing }: Coordinates,
  site: Place,
  count: number,
): GridPoint[] | string {
  const best: { cell: number; arc: number }[] = [];
  // Starting from a coarse scan's best lets the latitude test skip nearly every cell.
  let reach = Infinity;
  for (const stride of [101, 1]) {
    best.length = 0;
    for (let cell = 0; cell < latitudes.length; cell += stride) {
      if (Math.abs(latitudes[cell] - site.latitude) > reach) continue;
      const arc = distance(site, latitudes[cell], longitudes[cell]);
      if (!(arc <= reach)) continue;
      best.push({ cell, arc });
      best.sort((a, b) => a.arc - b.arc).splice(count);
      if (best.length === count) reach = best[count - 1].arc;
    }
  }
  if (best.length === 0) return 'XLAT and XLONG hold no coordinates';

  const points = best.map(({ cell }) => ({
    row: Math.floor(cell / columns),
    column: cell % columns,
    latitude: latitudes[cell],
    longitude: longitudes[cell],
  }));
  const [{ cell, arc }] = best;
  const beside = [
    columns > 1 ? cell + (cell % columns > 0 ? -1 : 1) : -1,
    cell >= columns ? cell - columns : cell + columns,
  ];
  const steps = beside.map((other) => distance(points[0], latitudes[other], longitudes[other])).filter(Number.isFinite);
  // No place inside a cell is farther from its centre than half the diagonal.
  if (arc <= 0.72 * (steps.length > 0 ? Math.max(...steps) : spacing)) return points;
  const nearest = `${round(points[0].latitude, 3)}, ${round(points[0].longitude, 3)}`;
  return `the site (${site.latitude}, ${site.longitude}) is outside the domain: the nearest grid point (${nearest}) is ${Math.round((arc * METRES_PER_DEGREE) / 1000)} km away`;
}
