import { lambert } from './formats/grib2/lambert.js';
import type { Place } from './nearest.js';

const RADIUS = 6_371_229;
const MERIDIAN = -97.5;
const PARALLEL = 38.5;
const SOUTH_WEST = { latitude: 21.138123, longitude: -122.719528 };
const SPACING = 3000;
const COLUMNS = 1799;
const ROWS = 1059;

export const OUTSIDE_HRRR = 'HRRR covers only the contiguous United States and their edges; use gfs or open-meteo';

/** By the grid that HRRR's own files describe. */
export function isInHrrr(place: Place): boolean {
  const { toPlane } = lambert({ major: RADIUS, minor: RADIUS }, MERIDIAN, PARALLEL, PARALLEL);
  const [west, south] = toPlane(SOUTH_WEST);
  const [x, y] = toPlane(place);
  const column = (x - west) / SPACING;
  const row = (y - south) / SPACING;
  return column >= 0 && column <= COLUMNS - 1 && row >= 0 && row <= ROWS - 1;
}
