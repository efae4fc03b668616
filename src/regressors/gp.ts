import { dot } from '../base/numbers.js';
import { rowsOf, thinned } from '../learning/dataset.js';
import { likeliest, matern, whitener } from '../learning/gaussian-process.js';
import { ridgeSolve } from '../learning/least-squares.js';
import { compact, type Regressor } from './regressor.js';

interface GpParameters {
  readonly lengthScale: number;
  readonly noise: number;
  readonly anchors: readonly (readonly number[])[];
  readonly coefficients: readonly number[];
}

const ANCHORS = 200;
/** Tried for the likeliest. Length scales are per root of the number of inputs. */
const LENGTH_SCALES = [1, 2, 4, 8];
const NOISES = [0.01, 0.1, 0.3];
/** Lets two anchors be the same row. */
const JITTER = 1e-8;

function basis(anchors: GpParameters['anchors'], lengthScale: number): (row: readonly number[]) => number[] {
  const { whiten } = whitener(anchors, lengthScale, JITTER);
  return (row) => whiten(anchors.map((anchor) => matern(anchor, row, lengthScale)));
}

/**
 * A Matérn Gaussian process, in the subset-of-regressors form: it learns from every row through a few anchor rows,
 * and is exact when all rows are anchors. A row's weight divides its noise.
 */
export const gp: Regressor<GpParameters> = {
  fit(data) {
    const few = thinned(data, ANCHORS);
    const anchors = rowsOf(few).map(compact);
    const lengthScales = LENGTH_SCALES.map((scale) => scale * Math.sqrt(data.columns.length));
    const { lengthScale, noise } = likeliest(anchors, [...few.target], lengthScales, NOISES);
    const coefficients = ridgeSolve(rowsOf(data).map(basis(anchors, lengthScale)), data.target, data.weights, noise);
    return { lengthScale, noise, anchors, coefficients: compact(coefficients) };
  },
  load({ anchors, lengthScale, coefficients }) {
    const expand = basis(anchors, lengthScale);
    return (row) => dot(coefficients, expand(row));
  },
};
