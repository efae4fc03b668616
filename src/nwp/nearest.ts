import { round } from '../base/numbers.js';
import { cos, type Location, RADIANS, sin } from '../solar/position.js';

export type Place = Pick<Location, 'latitude' | 'longitude'>;

export interface GridPoint extends Place {
  readonly row: number;
  readonly column: number;
}

export interface Coordinates {
  readonly columns: number;
  readonly latitudes: Float64Array;
  readonly longitudes: Float64Array;
  /** In degrees of arc, used only where the grid is a single point. */
  readonly spacing: number;
}

export const METRES_PER_DEGREE = 111_195;
export const wholeKilometres = (arc: number): number => Math.round((arc * METRES_PER_DEGREE) / 1000);

export const NO_COORDINATES = 'its latitudes and longitudes hold no coordinates';

/** A prime, so that the coarse scan does not keep to a few columns. */
const COARSE_STRIDE = 101;
/** In steps of the grid, with a little to spare: no place inside a cell is farther from its centre. */
const HALF_DIAGONAL = 0.72;

/** Great-circle distance in degrees of arc. */
export function distance(a: Place, latitude: number, longitude: number): number {
  const chord =
    sin((latitude - a.latitude) / 2) ** 2 + cos(a.latitude) * cos(latitude) * sin((longitude - a.longitude) / 2) ** 2;
  return (2 * Math.asin(Math.sqrt(chord))) / RADIANS;
}

/** The same meridian, from -180 to 180. */
export const eastOfGreenwich = (longitude: number): number =>
  Math.abs(longitude) <= 180 ? longitude : longitude - 360 * Math.round(longitude / 360);

/** The `count` nearest grid points, nearest first, or why there are none. */
export function nearestPoints(
  { columns, latitudes, longitudes, spacing }: Coordinates,
  site: Place,
  count: number,
): GridPoint[] | string {
  const best: { cell: number; arc: number }[] = [];
  // Starting from a coarse scan's best lets the latitude test skip nearly every cell.
  let reach = Infinity;
  for (const stride of [COARSE_STRIDE, 1]) {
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
  if (best.length === 0) return NO_COORDINATES;

  const points = best.map(({ cell }) => ({
    row: Math.floor(cell / columns),
    column: cell % columns,
    latitude: latitudes[cell],
    longitude: eastOfGreenwich(longitudes[cell]),
  }));
  const [{ cell, arc }] = best;
  const beside = [
    columns > 1 ? cell + (cell % columns > 0 ? -1 : 1) : -1,
    cell >= columns ? cell - columns : cell + columns,
  ];
  const steps = beside.map((other) => distance(points[0], latitudes[other], longitudes[other])).filter(Number.isFinite);
  if (arc <= HALF_DIAGONAL * (steps.length > 0 ? Math.max(...steps) : spacing)) return points;
  const nearest = `${round(points[0].latitude, 3)}, ${round(points[0].longitude, 3)}`;
  return `the site (${site.latitude}, ${site.longitude}) is outside the domain: the nearest grid point (${nearest}) is ${wholeKilometres(arc)} km away`;
}
