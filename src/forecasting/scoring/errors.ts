import { mean, rootMeanSquare } from '../../base/numbers.js';

export interface ErrorScores {
  readonly rmse: number;
  readonly mae: number;
  /** The bias. */
  readonly mbe: number;
}

/** An error is the forecast less the measurement. */
export const errorScores = (errors: readonly number[]): ErrorScores => ({
  rmse: rootMeanSquare(errors),
  mae: mean(errors.map(Math.abs)),
  mbe: mean(errors),
});

/** 1 − RMSE/RMSE(reference), over the cases in which both have an error. */
export function skill(errors: readonly number[], referenceErrors: readonly number[]): number {
  const paired = (_: number, i: number): boolean => !Number.isNaN(errors[i] + referenceErrors[i]);
  const reference = rootMeanSquare(referenceErrors.filter(paired));
  return reference > 0 ? 1 - rootMeanSquare(errors.filter(paired)) / reference : NaN;
}

export const shareWithin = (errors: readonly number[], tolerance: number): number =>
  mean(errors.map((error) => Number(Math.abs(error) <= tolerance)));

/** 1 if a band holds the measurement, else 0. Its mean is the coverage. */
export const covers = (low: number, high: number, observed: number): number =>
  Number(low <= observed && observed <= high);
