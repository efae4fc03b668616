import { clamp, orElse, range } from '../../../base/numbers.js';
import { nearestPoints, type Place } from '../../nearest.js';
import type { PointRequest } from '../../reading.js';
import type { GribGrid } from './grids.js';

export interface GribCell extends Place {
  readonly cell: number;
}

/** The lines of an axis that are within `reach` of a place on it, or of the end nearest to that. */
function linesAround(place: number, reach: number, count: number, wraps: boolean): number[] {
  const middle = Math.round(orElse(place, 0));
  const length = Math.min(count, 2 * reach + 1);
  const first = middle - Math.floor(length / 2);
  if (wraps) return range(length).map((i) => (((first + i) % count) + count) % count);
  return range(length).map((i) => clamp(first, 0, count - length) + i);
}

/** The grid points nearest a site, or why it has none. Only those around it are ever placed on the earth. */
export function cellsNear(grid: GribGrid, site: PointRequest): GribCell[] | string {
  const [column, row] = grid.locate(site);
  const columns = linesAround(column, site.points, grid.columns, grid.wraps);
  const rows = linesAround(row, site.points, grid.rows, false);
  const places = rows.flatMap((each) => columns.map((other) => grid.placeOf(other, each)));
  const window = {
    columns: columns.length,
    latitudes: Float64Array.from(places, ({ latitude }) => latitude),
    longitudes: Float64Array.from(places, ({ longitude }) => longitude),
    spacing: grid.spacing,
  };
  const nearest = nearestPoints(window, site, site.points);
  if (typeof nearest === 'string') return nearest;
  return nearest.map((point) => ({
    latitude: point.latitude,
    longitude: point.longitude,
    cell: grid.cellOf(columns[point.column], rows[point.row]),
  }));
}
