import type { Method } from '../../forecasting/issuing/issue.js';
import { bigint, boolean, day, defaulted, float, integer, json, nullable, text, time, word } from './columns.js';

const number = nullable(float);
const issue = { siteId: text, issueTime: time };
const band = { validTime: time, ghi: float, p10: float, p90: float };
const widths = { lowerWidth: float, upperWidth: float };
const sky = { clearSky: float, rawWrf: number };
const power = { powerKw: number, powerP10Kw: number, powerP90Kw: number };
const forecast = {
  ...issue,
  ...band,
  horizon: integer,
  method: word<Method>(),
  modelId: nullable(bigint),
  isHindcast: boolean,
  persistence: number,
  smartPersistence: number,
};
const details = { ...forecast, ...sky, ...power, ramp: nullable(word<'up' | 'down'>()), createdAt: defaulted(time) };
const stored = { ...details, ...widths, inputs: json<readonly number[]>() };
const outcome = { ...details, observed: number, isDaylight: boolean };
const version = { ...outcome, revision: integer, revisedAt: nullable(time) };
const scores = {
  siteId: text,
  horizon: integer,
  n: integer,
  rmse: number,
  mae: number,
  mbe: number,
  skillPersistence: number,
  skillSmartPersistence: number,
};
const dailyIssue = { ...issue, leadDays: integer, day, isHindcast: boolean };

export const FORECAST_TABLES = {
  forecasts: stored,
  revisedForecasts: { ...stored, revision: integer, revisedAt: time },
  dailyForecasts: { ...dailyIssue, modelId: bigint, total: number, rawWrfTotal: number, previousDayTotal: number },
  dailyHours: { ...issue, leadDays: integer, ...band, ...widths, ...sky, ...power },
  recentScores: { ...scores, verifiedAt: time, r2: number, coverage: number, pinball: number },
};

export const FORECAST_VIEWS = {
  forecastDetails: outcome,
  forecastRevisions: version,
  latestForecasts: version,
  forecastHistory: { ...forecast, observed: number },
  forecastSkill: { ...scores, day },
  hindcastSkill: { ...scores, day },
  dailyCurves: { ...dailyIssue, ...band, ...sky, ...power, observed: number },
  dailyTotals: {
    ...dailyIssue,
    kwhM2: number,
    observedKwhM2: number,
    previousDayKwhM2: number,
    rawWrfKwhM2: number,
    energyKwh: number,
    modelId: bigint,
  },
};
