import { formatDuration, HOUR } from '../base/time.js';
import {
  type GroupedPowerScores,
  type PowerScores,
  powerScoresBy,
  type VerifiedPower,
} from '../forecasting/scoring/power-scores.js';
import type { SiteSettings } from '../forecasting/settings.js';
import { tableOf, type TextTable } from './text-table.js';
import { fixed, percent } from './words.js';

const share = (value: number): string => (Number.isFinite(value) ? `${fixed(100 * value, 1)}%` : '–');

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

export const powerScoresTable = (title: string, scores: readonly GroupedPowerScores[], tolerance: number): TextTable =>
  tableOf(`${title} (daylight, as a share of capacity)`, scores, {
    [scores[0]?.day ? 'month' : 'lead']: ({ day, leadMinutes }) => day?.slice(0, 7) ?? `${leadMinutes} min`,
    ...powerScoreColumns(tolerance),
  });

/** By lead for the hourly product, and by lead and month at the site's own step. */
export function powerTables(
  { plant, longitude, step }: SiteSettings,
  hourly: readonly VerifiedPower[],
  steps: readonly VerifiedPower[],
): TextTable[] {
  if (!plant) return [];
  const table = (title: string, by: 'lead' | 'month', rows: readonly VerifiedPower[]): TextTable => {
    const ahead = rows.filter(({ validTime, issueTime }) => validTime > issueTime);
    return powerScoresTable(title, powerScoresBy(by, ahead, longitude, plant.tolerance), plant.tolerance);
  };
  const own = `Plant power every ${formatDuration(step)}`;
  return [
    table('Plant power by the hour', 'lead', hourly),
    table(own, 'lead', step < HOUR || steps.length > hourly.length ? steps : []),
    table(`${own}, all leads`, 'month', steps),
  ];
}
