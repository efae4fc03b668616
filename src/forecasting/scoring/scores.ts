import { groupBy } from '../../base/collections.js';
import { correlation, mean, rootMeanSquare } from '../../base/numbers.js';
import { pinball } from '../../learning/quantile-regression.js';
import { DAYLIGHT } from '../../solar/clear-sky.js';
import type { Forecast } from '../issuing/issue.js';

export type Verified = Pick<
  Forecast,
  'validTime' | 'horizon' | 'ghi' | 'p10' | 'p90' | 'clearSky' | 'persistence' | 'smartPersistence'
> & {
  /** NaN if there is no trusted measurement. */
  readonly observed: number;
};

export interface Scores {
  readonly n: number;
  readonly rmse: number;
  readonly mae: number;
  readonly mbe: number;
  readonly r2: number;
  readonly skillPersistence: number;
  readonly skillSmartPersistence: number;
  /** The share of observations between p10 and p90. */
  readonly coverage: number;
  /** The mean of the pinball losses of p10 and p90. */
  readonly pinball: number;
}

export const isScored = ({ clearSky, observed }: Pick<Verified, 'clearSky' | 'observed'>): boolean =>
  clearSky >= DAYLIGHT && !Number.isNaN(observed);

/** 1 − RMSE/RMSE(reference), over the cases in which both have an error. */
export function skill(errors: readonly number[], referenceErrors: readonly number[]): number {
  const paired = (_: number, i: number): boolean => !Number.isNaN(errors[i] + referenceErrors[i]);
  const reference = rootMeanSquare(referenceErrors.filter(paired));
  return reference > 0 ? 1 - rootMeanSquare(errors.filter(paired)) / reference : NaN;
}

/** Over the daylight hours that have a measurement. */
export function scoresOf(all: readonly Verified[]): Scores {
  const rows = all.filter(isScored);
  const errorsOf = (name: 'ghi' | 'persistence' | 'smartPersistence'): number[] =>
    rows.map((row) => row[name] - row.observed);
  const errors = errorsOf('ghi');
  return {
    n: rows.length,
    rmse: rootMeanSquare(errors),
    mae: mean(errors.map(Math.abs)),
    mbe: mean(errors),
    r2:
      correlation(
        rows.map(({ ghi }) => ghi),
        rows.map(({ observed }) => observed),
      ) ** 2,
    skillPersistence: skill(errors, errorsOf('persistence')),
    skillSmartPersistence: skill(errors, errorsOf('smartPersistence')),
    coverage: mean(rows.map(({ p10, p90, observed }) => Number(p10 <= observed && observed <= p90))),
    pinball: mean(
      rows.map(({ p10, p90, observed }) => (pinball(0.1, p10, observed) + pinball(0.9, p90, observed)) / 2),
    ),
  };
}

export type HorizonScores = Scores & { readonly horizon: number };

export function scoresByHorizon(rows: readonly Verified[]): HorizonScores[] {
  return [...groupBy(rows, ({ horizon }) => horizon)]
    .sort(([a], [b]) => a - b)
    .map(([horizon, some]) => ({ horizon, ...scoresOf(some) }));
}
