import { quantile, range, sum } from '../../base/numbers.js';
import type { Random } from '../../base/random.js';

/** One day's sums of squared errors for two forecasters over the same `n` cases. */
export interface PairedDay {
  readonly n: number;
  readonly own: number;
  readonly other: number;
}

const DRAWS = 2000;

/** The difference in RMSE, own less other, with its 95% interval. Whole days are resampled: errors within one go together. */
export function rmseDifference(
  days: readonly PairedDay[],
  random: Random,
): { difference: number; low: number; high: number } {
  const differenceOf = (some: readonly PairedDay[]): number => {
    const n = sum(some.map((day) => day.n));
    return Math.sqrt(sum(some.map(({ own }) => own)) / n) - Math.sqrt(sum(some.map(({ other }) => other)) / n);
  };
  const draws = range(DRAWS).map(() => differenceOf(days.map(() => random.pick(days))));
  return { difference: differenceOf(days), low: quantile(draws, 0.025), high: quantile(draws, 0.975) };
}
