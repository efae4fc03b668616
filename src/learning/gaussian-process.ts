import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { dot, squaredDistance, sum } from '../base/numbers.js';

type Point = readonly number[];

/** Matérn 5/2, with unit variance. */
export function matern(a: Point, b: Point, lengthScale: number): number {
  const r = Math.sqrt(5 * squaredDistance(a, b)) / lengthScale;
  return (1 + r + (r * r) / 3) * Math.exp(-r);
}

/** The Cholesky factor L of the points' covariance plus noise, as the map from v to L⁻¹v. */
export function whitener(
  points: readonly Point[],
  lengthScale: number,
  noise: number,
): { whiten: (values: readonly number[]) => number[]; logDeterminant: number } {
  const covariance = points.map((a, i) => points.map((b, j) => matern(a, b, lengthScale) + (i === j ? noise : 0)));
  const lower = new CholeskyDecomposition(new Matrix(covariance)).lowerTriangularMatrix.to2DArray();
  return {
    whiten(values) {
      const solved: number[] = [];
      lower.forEach((row, i) => solved.push((values[i] - dot(solved, row)) / row[i]));
      return solved;
    },
    logDeterminant: 2 * sum(lower.map((row, i) => Math.log(row[i]))),
  };
}

export interface Posterior {
  readonly logLikelihood: number;
  readonly at: (point: Point) => { mean: number; deviation: number };
}

/** Exact regression with a zero prior mean (Rasmussen and Williams 2006, algorithm 2.1). */
export function posterior(
  points: readonly Point[],
  values: readonly number[],
  lengthScale: number,
  noise: number,
): Posterior {
  const { whiten, logDeterminant } = whitener(points, lengthScale, noise);
  const white = whiten(values);
  return {
    logLikelihood: -(dot(white, white) + logDeterminant + values.length * Math.log(2 * Math.PI)) / 2,
    at(point) {
      const shared = whiten(points.map((known) => matern(known, point, lengthScale)));
      return { mean: dot(shared, white), deviation: Math.sqrt(Math.max(0, 1 - dot(shared, shared))) };
    },
  };
}

/** The posterior with the highest marginal likelihood on a grid of length scales and noise variances. */
export function likeliest(
  points: readonly Point[],
  values: readonly number[],
  lengthScales: readonly number[],
  noises: readonly number[],
): Posterior & { lengthScale: number; noise: number } {
  return lengthScales
    .flatMap((lengthScale) =>
      noises.map((noise) => ({ ...posterior(points, values, lengthScale, noise), lengthScale, noise })),
    )
    .reduce((best, each) => (each.logLikelihood > best.logLikelihood ? each : best));
}

const UNIT_CUBE = { lengthScales: [0.2, 0.4, 0.8, 1.6], noises: [1e-4, 0.01, 0.1, 0.4] };

/** For standardised values over the unit cube. */
export const unitCubeSurrogate = (points: readonly Point[], values: readonly number[]): Posterior['at'] =>
  likeliest(points, values, UNIT_CUBE.lengthScales, UNIT_CUBE.noises).at;
