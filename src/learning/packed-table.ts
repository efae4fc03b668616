import { clamp } from '../base/numbers.js';
import { ceilTo } from '../base/time.js';
import { type Dataset, INPUT_LIMIT, moments } from './dataset.js';

/** Fixed-point units: one standard deviation of an input, and the largest weighted value in the Gram matrix. */
export const INPUT_UNIT = 32768 / INPUT_LIMIT;
const PEAK = 2047;
const INT16_MOST = 32_767;
const ROWS_AT_ONCE = 8;

/** A standardised dataset in the kernel's fixed point. Each fold is padded to eight rows with rows of no weight. */
export interface PackedTable {
  /** Column after column, then the roots of the row weights, then the weighted target. */
  readonly values: Int16Array;
  readonly columns: number;
  readonly foldEnds: readonly number[];
  readonly rows: number;
  readonly totalWeight: number;
  readonly targetMean: number;
  readonly targetUnit: number;
}

export function packTable(data: Dataset, ends: readonly number[], memory: 'shared' | 'own' = 'own'): PackedTable {
  const rows = data.target.length;
  const places = new Int32Array(rows);
  let row = 0;
  let height = 0;
  const foldEnds = ends.map((end) => {
    while (row < end) places[row++] = height++;
    return (height = ceilTo(height, ROWS_AT_ONCE));
  });

  const bytes = (data.columns.length + 2) * height * 2;
  const values = new Int16Array(memory === 'shared' ? new SharedArrayBuffer(bytes) : new ArrayBuffer(bytes));
  const write = (column: number, source: Float64Array, scale: number): void => {
    for (let i = 0; i < rows; i++)
      values[column * height + places[i]] = clamp(Math.round(source[i] * scale), -INT16_MOST, INT16_MOST);
  };
  const largest = (source: Float64Array): number => source.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

  data.columns.forEach((column, j) => write(j, column, INPUT_UNIT));
  const heaviest = largest(data.weights);
  const roots = data.weights.map((weight) => Math.round(PEAK * Math.sqrt(weight / heaviest)));
  const targetMean = moments(data.target, data.weights).mean;
  const target = data.target.map((value, i) => (value - targetMean) * roots[i]);
  const targetUnit = largest(target) / PEAK || 1;
  write(data.columns.length, roots, 1);
  write(data.columns.length + 1, target, 1 / targetUnit);
  const totalWeight = roots.reduce((total, root) => total + root * root, 0);
  return { values, columns: data.columns.length, foldEnds, rows, totalWeight, targetMean, targetUnit };
}
