import { formatDuration, HOUR } from '../base/time.js';
import type { Backtest } from '../forecasting/scoring/outcomes.js';
import {
  type GroupedPowerScores,
  type Grouping,
  type PowerScores,
  powerScoresBy,
  type VerifiedPower,
} from '../forecasting/scoring/power-scores.js';
import type { SiteSettings } from '../forecasting/settings.js';
import { tableOf, type TextTable } from './text-table.js';
import { fixed, percent } from './words.js';

/** Errors are a few percent of the capacity, so they need a decimal. */
const share = (value: number): string => percent(value, 1);

export const powerScoreColumns = (tolerance: number): Record<string, (scores: PowerScores) => string | number> => ({
  n: ({ n }) => n,
  'RMSE, kW': ({ rmseKw }) => fixed(rmseKw),
  RMSE: ({ rmseShare }) => share(rmseShare),
  MAE: ({ maeShare }) => share(maeShare),
  bias: ({ mbeShare }) => share(mbeShare),
  [`within ${percent(tolerance)}`]: ({ withinTolerance }) => percent(withinTolerance),
  'skill vs smart persistence': (each) => percent(each.skillSmartPersistence),
  'in p10–p90': ({ coverage }) => percent(coverage),
});

export const powerScoresTitle = (title: string): string => `${title} (daylight, as a share of capacity)`;

export const powerScoresTable = (title: string, scores: readonly GroupedPowerScores[], tolerance: number): TextTable =>
  tableOf(powerScoresTitle(title), scores, {
    [scores[0]?.day ? 'month' : 'lead']: ({ day, leadMinutes }) => day?.slice(0, 7) ?? `${leadMinutes} min`,
    ...powerScoreColumns(tolerance),
  });

/** Horizon 0 downscales an hour that has passed. It is no forecast, and would flatter the scores of a day or a month. */
export function backtestPowerScores(
  by: Grouping,
  { plant, longitude }: SiteSettings,
  rows: readonly VerifiedPower[],
): GroupedPowerScores[] {
  const ahead = rows.filter(({ validTime, issueTime }) => validTime > issueTime);
  return plant ? powerScoresBy(by, ahead, longitude, plant.tolerance) : [];
}

/** By lead for the hourly product, and by lead and month at the site's own step. */
export function backtestPowerTables({ site, forecasts, steps }: Backtest): TextTable[] {
  const { plant, step } = site;
  if (!plant) return [];
  const table = (title: string, by: Grouping, rows: readonly VerifiedPower[]): TextTable =>
    powerScoresTable(title, backtestPowerScores(by, site, rows), plant.tolerance);
  const own = `Plant power every ${formatDuration(step)}`;
  const addsToHourly = step < HOUR || steps.length > forecasts.length;
  return [
    table('Plant power by the hour', 'lead', forecasts),
    table(own, 'lead', addsToHourly ? steps : []),
    table(`${own}, all leads`, 'month', steps),
  ];
}
