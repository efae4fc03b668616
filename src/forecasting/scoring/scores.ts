import { groupBy } from '../../base/collections.js';
import { correlation, mean } from '../../base/numbers.js';
import { pinball } from '../../learning/quantile-regression.js';
import { DAYLIGHT } from '../../solar/clear-sky.js';
import type { Forecast } from '../issuing/issue.js';
import { covers, errorScores, type ErrorScores, skill } from './errors.js';

export type Verified = Pick<
  Forecast,
  'validTime' | 'horizon' | 'ghi' | 'p10' | 'p90' | 'clearSky' | 'persistence' | 'smartPersistence'
> & {
  /** NaN if there is no trusted measurement. */
  readonly observed: number;
};

export interface Scores extends ErrorScores {
  readonly n: number;
  /** The squared correlation, which is blind to bias and scale. Not the coefficient of determination. */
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

/** Over the daylight hours that have a measurement. */
export function scoresOf(all: readonly Verified[]): Scores {
  const rows = all.filter(isScored);
  const errorsOf = (name: 'ghi' | 'persistence' | 'smartPersistence'): number[] =>
    rows.map((row) => row[name] - row.observed);
  const errors = errorsOf('ghi');
  return {
    n: rows.length,
    ...errorScores(errors),
    r2:
      correlation(
        rows.map(({ ghi }) => ghi),
        rows.map(({ observed }) => observed),
      ) ** 2,
    skillPersistence: skill(errors, errorsOf('persistence')),
    skillSmartPersistence: skill(errors, errorsOf('smartPersistence')),
    coverage: mean(rows.map(({ p10, p90, observed }) => covers(p10, p90, observed))),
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
