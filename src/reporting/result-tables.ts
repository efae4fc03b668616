import { formatTime } from '../base/time.js';
import type { Forecast } from '../forecasting/issuing/issue.js';
import type { HorizonScores } from '../forecasting/scoring/scores.js';
import { roleName } from '../forecasting/settings.js';
import type { DecisionRow } from '../store/models.js';
import { tableOf, type TextTable } from './text-table.js';
import { fixed, percent } from './words.js';

export const horizonWord = ({ horizon }: { horizon: number }): string => `t+${horizon} h`;

export const scoresTable = (title: string, scores: readonly HorizonScores[]): TextTable =>
  tableOf(`${title} (daylight hours, W/m²)`, scores, {
    horizon: horizonWord,
    n: ({ n }) => n,
    RMSE: ({ rmse }) => fixed(rmse, 1),
    MAE: ({ mae }) => fixed(mae, 1),
    bias: ({ mbe }) => fixed(mbe, 1),
    'r²': ({ r2 }) => fixed(r2, 3),
    'skill vs persistence': (each) => percent(each.skillPersistence),
    'skill vs smart persistence': (each) => percent(each.skillSmartPersistence),
    'in p10–p90': ({ coverage }) => percent(coverage),
    pinball: ({ pinball }) => fixed(pinball, 1),
  });

type Shown = Pick<
  Forecast,
  'issueTime' | 'validTime' | 'horizon' | 'ghi' | 'p10' | 'p90' | 'powerKw' | 'method' | 'ramp'
>;

export const forecastTable = (siteId: string, forecasts: readonly Shown[]): TextTable =>
  tableOf(`${siteId}: forecast issued ${formatTime(forecasts[0].issueTime)} (W/m²)`, forecasts, {
    horizon: horizonWord,
    'hour ending': ({ validTime }) => formatTime(validTime),
    ghi: ({ ghi }) => fixed(ghi),
    p10: ({ p10 }) => fixed(p10),
    p90: ({ p90 }) => fixed(p90),
    ...(Number.isNaN(forecasts[0].powerKw) ? {} : { kW: ({ powerKw }: Shown) => fixed(powerKw) }),
    method: ({ method }) => method,
    ramp: ({ ramp }) => ramp ?? 'no',
  });

type Judged = Partial<DecisionRow> &
  Pick<DecisionRow, 'modelId' | 'inputs' | 'horizon' | 'decidedAt' | 'action' | 'reason'>;

export const decisionsTable = (
  title: string,
  decisions: readonly Judged[],
  time: (time: number) => string = formatTime,
): TextTable =>
  tableOf(title, decisions, {
    model: ({ modelId }) => modelId,
    role: roleName,
    when: ({ decidedAt }) => time(decidedAt),
    'feature set': ({ featureSetVersion }) => fixed(featureSetVersion),
    'validation RMSE': ({ validationRmse }) => fixed(validationRmse, 1),
    'recent RMSE': ({ challengerRmse }) => fixed(challengerRmse, 1),
    "incumbent's": ({ championRmse }) => fixed(championRmse, 1),
    decision: ({ action, reason }) => `${action}: ${reason}`,
  });
