import { product } from '../../netcdf/netcdf-file.js';
import { MOST_VALUES_A_READ, unpacker } from '../../netcdf/real-values.js';
import type { Indices } from './axes.js';
import type { CfCell } from './site-cells.js';
import type { CfTimeline } from './times.js';
import type { Offer } from './variables.js';

/** Without chunks, a larger box around a site's points costs more than reading them one by one. */
const SMALL_BOX = 64;

/** For each cell, a variable's values at every moment. Only boxes around the cells are read. */
export function readSeries(
  { data, level, unit }: Offer,
  timeline: CfTimeline,
  sites: readonly (readonly CfCell[])[],
): Map<CfCell, number[]> {
  const { variable, dimensions } = data;
  const unpack = unpacker(variable);
  const found = new Map<CfCell, number[]>();

  const boxAround = (cells: readonly CfCell[]): { start: number[]; count: number[] } => {
    const indices = dimensions.map((each) => cells.map(({ position }) => position[each] ?? level[each] ?? 0));
    const start = indices.map((each) => Math.min(...each));
    const count = dimensions.map((each, axis) =>
      timeline.dimensions.includes(each) ? variable.shape[axis] : Math.max(...indices[axis]) - start[axis] + 1,
    );
    return { start, count };
  };
  const isCheap = (cells: readonly CfCell[]): boolean => {
    const size = product(boxAround(cells).count);
    return size <= Math.min(MOST_VALUES_A_READ, variable.chunked ? Infinity : SMALL_BOX * timeline.moments.length);
  };
  const read = (cells: readonly CfCell[]): void => {
    const { start, count } = boxAround(cells);
    const values = variable.read(start, count);
    const offsetOf = (cell: Indices, moment: Indices): number =>
      dimensions.reduce(
        (offset, each, axis) => offset * count[axis] + (cell[each] ?? moment[each] ?? start[axis]) - start[axis],
        0,
      );
    for (const cell of cells) {
      found.set(
        cell,
        timeline.moments.map(({ position }) => unit.convert(unpack(values[offsetOf(cell.position, position)]))),
      );
    }
  };

  if (sites.length === 0 || timeline.moments.length === 0) return found;
  for (const cells of isCheap(sites.flat()) ? [sites.flat()] : sites) {
    if (isCheap(cells)) read(cells);
    else for (const cell of cells) read([cell]);
  }
  return found;
}
