import type { Scores } from '../forecasting/scoring/scores.js';
import { tableOf, type TextTable } from './text-table.js';
import { fixed, percent } from './words.js';

/** One combination's scores over all horizons and seeds. */
export interface Comparison extends Scores {
  readonly name: string;
  /** RMSE less the default's, and the ends of its 95% interval. */
  readonly difference: number;
  readonly low: number;
  readonly high: number;
  readonly dailyRmse: number;
  /** Means for one feature set, and for one backtest. */
  readonly features: number;
  readonly fits: number;
  readonly seconds: number;
}

const signed = (value: number): string => fixed(value, 1).replace(/^(?=\d)/, '+');

function verdictOf({ low, high }: Comparison): string {
  if (high < 0) return 'better';
  return low > 0 ? 'worse' : 'no clear difference';
}

/** The first row is the default. */
export const comparisonTable = (siteId: string, rows: readonly Comparison[]): TextTable =>
  tableOf(`${siteId}: methods compared (daylight hours, W/m²)`, rows, {
    combination: ({ name }) => name,
    RMSE: ({ rmse }) => fixed(rmse, 1),
    'vs default': (row) => (row === rows[0] ? '–' : signed(row.difference)),
    '95% interval': (row) => (row === rows[0] ? '–' : `${signed(row.low)} to ${signed(row.high)}`),
    verdict: (row) => (row === rows[0] ? 'default' : verdictOf(row)),
    skill: (row) => percent(row.skillPersistence),
    'smart skill': (row) => percent(row.skillSmartPersistence),
    'in p10–p90': ({ coverage }) => percent(coverage),
    'day total, kWh/m²': ({ dailyRmse }) => fixed(dailyRmse, 2),
    features: ({ features }) => fixed(features),
    fits: ({ fits }) => fixed(fits),
    seconds: ({ seconds }) => fixed(seconds),
  });
