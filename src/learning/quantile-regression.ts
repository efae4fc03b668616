import { dot } from '../base/numbers.js';
import { ridgeSolve } from './least-squares.js';

const ROUNDS = 12;

export const pinball = (level: number, forecast: number, observed: number): number =>
  observed >= forecast ? level * (observed - forecast) : (1 - level) * (forecast - observed);

/**
 * Linear quantile regression by Hunter and Lange's (2000) majorisation. Errors below `smoothing` are treated as
 * quadratic, and `ridge` shrinks the coefficients.
 */
export function fitQuantile(
  rows: readonly ArrayLike<number>[],
  target: readonly number[],
  level: number,
  smoothing: number,
  ridge: number,
): number[] {
  let sizes = target.map((value) => Math.abs(value) + smoothing);
  let coefficients: number[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    const pushed = target.map((value, i) => value + (2 * level - 1) * sizes[i]);
    coefficients = ridgeSolve(
      rows,
      pushed,
      sizes.map((size) => 1 / size),
      ridge,
    );
    sizes = target.map((value, i) => Math.abs(value - dot(rows[i], coefficients)) + smoothing);
  }
  return coefficients;
}
