import { mean } from '../../base/numbers.js';

export interface ErrorScores {
  readonly rmse: number;
  readonly mae: number;
  /** The bias. */
  readonly mbe: number;
}

/** An error is the forecast less the measurement. */
export function errorScores(errors: readonly number[]): ErrorScores {
  let squares = 0;
  let sizes = 0;
  let total = 0;
  for (let i = 0; i < errors.length; i++) {
    const error = errors[i];
    squares += error * error;
    sizes += Math.abs(error);
    total += error;
  }
  return { rmse: Math.sqrt(squares / errors.length), mae: sizes / errors.length, mbe: total / errors.length };
}

/** 1 − RMSE/RMSE(reference), over the cases in which both have an error. */
export function skill(errors: readonly number[], referenceErrors: readonly number[]): number {
  let own = 0;
  let reference = 0;
  for (let i = 0; i < errors.length; i++) {
    if (Number.isNaN(errors[i] + referenceErrors[i])) continue;
    own += errors[i] ** 2;
    reference += referenceErrors[i] ** 2;
  }
  return reference > 0 ? 1 - Math.sqrt(own / reference) : NaN;
}

export const shareWithin = (errors: readonly number[], tolerance: number): number =>
  mean(errors.map((error) => Number(Math.abs(error) <= tolerance)));

/** 1 if a band holds the measurement, else 0. Its mean is the coverage. */
export const covers = (low: number, high: number, observed: number): number =>
  Number(low <= observed && observed <= high);
