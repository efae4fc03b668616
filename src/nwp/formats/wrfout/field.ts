import { groupBy } from '../../../base/collections.js';
import { InputError } from '../../../base/errors.js';
import type { Levels, NetcdfFile } from '../../netcdf/netcdf-file.js';
import { MOST_VALUES_A_READ, unpacker } from '../../netcdf/real-values.js';
import type { WrfGrid } from './grid.js';

interface Cell {
  readonly row: number;
  readonly column: number;
}

/** A variable on the mass grid. */
export interface WrfField {
  readonly layered: boolean;
  /** Frames that the variable has; Infinity if it does not change with time. */
  readonly frames: number;
  /** For each cell, its values from the lowest level up. */
  readonly at: (frame: number, cells: readonly Cell[], needed?: Levels) => number[][];
}

/** Sites within one such tile of the grid share a read. */
const TILE = { rows: 4, columns: 32 };

const tileOf = ({ row, column }: Cell): string => `${Math.floor(row / TILE.rows)} ${Math.floor(column / TILE.columns)}`;

export function fieldOf(file: NetcdfFile, name: string, grid: WrfGrid, frames: number): WrfField | undefined {
  const variable = file.variable(name);
  if (!variable || variable.shape.length < 2) return undefined;
  const { shape } = variable;
  const dimensions = variable.dimensions();
  const [rows, columns] = shape.slice(-2);
  const layeredAlone =
    shape.length === 3 &&
    (/^bottom_top/.test(dimensions[0]) || (frames === 1 && shape[0] > 1 && !/time/i.test(dimensions[0])));
  const timed = shape.length > 2 && !layeredAlone;
  const layered = shape.length > 3 || layeredAlone;
  const levels = layered ? shape[shape.length - 3] : 1;
  if (
    ![0, 1].includes(rows - grid.rows) ||
    ![0, 1].includes(columns - grid.columns) ||
    shape.length > 4 ||
    /^south_north/.test(dimensions.at(-1) ?? '')
  ) {
    throw new InputError(
      `${name} (${shape.join(' × ')}) does not fit the grid of XLAT (${grid.rows} × ${grid.columns}); crop staggered dimensions alike`,
    );
  }
  const staggered = (axis: number): boolean => dimensions.at(axis)?.endsWith('_stag') ?? false;
  const north = Number(rows > grid.rows || staggered(-2));
  const east = Number(columns > grid.columns || staggered(-1));
  const unpack = unpacker(variable);

  /** Reads the box around some cells, and gives each cell's column with the horizontal staggering averaged out. */
  const readBox = (frame: number, cells: readonly Cell[], into: Map<Cell, number[]>, needed?: Levels): void => {
    const top = Math.min(...cells.map(({ row }) => row));
    const left = Math.min(...cells.map(({ column }) => column));
    const height = Math.min(rows, Math.max(...cells.map(({ row }) => row)) + north + 1) - top;
    const width = Math.min(columns, Math.max(...cells.map(({ column }) => column)) + east + 1) - left;
    const depth = Math.max(1, Math.floor(MOST_VALUES_A_READ / (height * width)));
    for (let level = 0; level < levels; level += depth) {
      const count = Math.min(depth, levels - level);
      const axes: [start: number, length: number][] = [];
      if (timed) axes.push([frame, 1]);
      if (layered) axes.push([level, count]);
      axes.push([top, height], [left, width]);
      const values = variable.read(
        axes.map(([start]) => start),
        axes.map(([, length]) => length),
        layered ? needed : undefined,
      );
      const value = (k: number, row: number, column: number): number =>
        row < rows && column < columns ? unpack(values[(k * height + row - top) * width + column - left]) : NaN;
      for (const cell of cells) {
        const { row, column } = cell;
        const profile = into.get(cell) ?? [];
        for (let k = 0; k < count; k++)
          profile.push((value(k, row, column) + value(k, row + north, column + east)) / 2);
      }
    }
  };

  return {
    layered,
    frames: timed ? shape[0] : Infinity,
    at(frame, cells, needed) {
      const found = new Map(cells.map((cell): [Cell, number[]] => [cell, []]));
      const boxes = groupBy(cells, (cell) => (variable.chunked ? '' : tileOf(cell)));
      for (const members of boxes.values()) readBox(frame, members, found, needed);
      return [...found.values()];
    },
  };
}
