import { unique } from '../base/collections.js';
import { clamp, range, spreadRows } from '../base/numbers.js';

/** Rows in time order. A missing input is NaN. */
export interface Dataset {
  readonly columns: readonly Float64Array[];
  readonly target: Float64Array;
  readonly weights: Float64Array;
}

export interface Scaler {
  readonly means: readonly number[];
  readonly deviations: readonly number[];
}

/** Standardised inputs are cut off here, so that one wild value cannot throw a forecast. */
export const INPUT_LIMIT = 8;

/** A deviation below this share of the mean is only rounding. */
const NOISE = 1e-12;

export function moments(values: Float64Array, weights: Float64Array): { mean: number; deviation: number } {
  let total = 0;
  let mean = 0;
  let squares = 0;
  for (let i = 0; i < values.length; i++) {
    if (Number.isNaN(values[i]) || weights[i] === 0) continue;
    total += weights[i];
    const before = values[i] - mean;
    mean += (weights[i] / total) * before;
    squares += weights[i] * before * (values[i] - mean);
  }
  const deviation = Math.sqrt(squares / total);
  return { mean, deviation: deviation > NOISE * Math.abs(mean) ? deviation : 0 };
}

export function fitScaler({ columns, weights }: Dataset): Scaler {
  const all = columns.map((column) => moments(column, weights));
  return { means: all.map((each) => each.mean), deviations: all.map((each) => each.deviation) };
}

/** A missing value, and any value of a column that never varied, becomes the mean. */
export function standardise(scaler: Scaler, column: number, value: number): number {
  const deviation = scaler.deviations[column];
  if (Number.isNaN(value) || deviation === 0) return 0;
  return clamp((value - scaler.means[column]) / deviation, -INPUT_LIMIT, INPUT_LIMIT);
}

export function standardised(data: Dataset, scaler: Scaler = fitScaler(data)): Dataset {
  const columns = data.columns.map((column, j) => {
    const scaled = new Float64Array(column.length);
    for (let i = 0; i < column.length; i++) scaled[i] = standardise(scaler, j, column[i]);
    return scaled;
  });
  return { ...data, columns };
}

export function takeRows(data: Dataset, rows: readonly number[]): Dataset {
  const take = (values: Float64Array): Float64Array => {
    const taken = new Float64Array(rows.length);
    for (let i = 0; i < rows.length; i++) taken[i] = values[rows[i]];
    return taken;
  };
  return { columns: data.columns.map(take), target: take(data.target), weights: take(data.weights) };
}

export const spreadOver = <T>(items: readonly T[], limit: number): T[] =>
  spreadRows(items.length, limit).map((row) => items[row]);

export const thinned = (data: Dataset, limit: number): Dataset =>
  data.target.length <= limit ? data : takeRows(data, spreadRows(data.target.length, limit));

const rowOf = (data: Dataset, row: number): number[] => data.columns.map((column) => column[row]);
export const rowsOf = (data: Dataset): number[][] => range(data.target.length).map((row) => rowOf(data, row));

/** Row numbers at which each of `folds` contiguous blocks ends. Rows of one group (a day) stay together. */
export function foldEnds(rows: number, folds: number, groups?: readonly number[]): number[] {
  const ends = range(folds).map((fold) => {
    let end = Math.round(((fold + 1) * rows) / folds);
    while (groups && end < rows && groups[end] === groups[end - 1]) end++;
    return end;
  });
  return unique(ends);
}
