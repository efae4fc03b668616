import type { Method } from '../../forecasting/issuing/ladder.js';
import { bigint, boolean, day, defaulted, float, integer, json, nullable, text, time, word } from './columns.js';

const number = nullable(float);
const issue = { siteId: text, issueTime: time };
const band = { validTime: time, ghi: number, p10: number, p90: number };
const widths = { lowerWidth: number, upperWidth: number };
const sky = { clearSky: float, rawWrf: number };
const power = { powerKw: number, powerP10Kw: number, powerP90Kw: number };
const state = { possibleKw: number, plantState: nullable(word<'down' | 'limited'>()) };
const plant = {
  ...state,
  capacityKw: number,
  powerMethod: nullable(word<Method>()),
  powerModelId: nullable(bigint),
  smartPersistenceKw: number,
};
const calibration = {
  ...widths,
  powerLowerWidth: number,
  powerUpperWidth: number,
  learntKw: number,
  physicalKw: number,
  ownGhi: number,
  pooledGhi: number,
  ownKw: number,
  pooledKw: number,
};
const observed = { observed: number, observedPowerKw: number };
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
const details = {
  ...forecast,
  ...sky,
  ...power,
  ...plant,
  ramp: nullable(word<'up' | 'down'>()),
  createdAt: defaulted(time),
};
const stored = { ...details, ...calibration, step: defaulted(integer), inputs: json<readonly number[]>() };
const outcome = { ...details, ...observed, isDaylight: boolean };
const version = { ...outcome, stepMs: integer, revision: integer, revisedAt: nullable(time) };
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
const dayPeriod = {
  ...issue,
  leadDays: integer,
  ...band,
  ...calibration,
  ...sky,
  ...power,
  ...plant,
  method: defaulted(word<Method>()),
};
const stepOutcome = {
  ...issue,
  ...band,
  ...sky,
  ...power,
  ...state,
  ...observed,
  stepMinutes: integer,
  energyKwh: number,
  observedEnergyKwh: number,
  capacityKw: number,
  method: word<Method>(),
  powerMethod: plant.powerMethod,
  isDaylight: boolean,
  isHindcast: boolean,
};

export const FORECAST_TABLES = {
  forecasts: stored,
  revisedForecasts: { ...stored, revision: integer, revisedAt: time },
  dailyForecasts: {
    ...dailyIssue,
    modelId: bigint,
    total: number,
    rawWrfTotal: number,
    previousDayTotal: number,
    energyKwh: number,
  },
  dailyHours: dayPeriod,
  outlooks: { ...issue, step: integer, basis: text, isHindcast: boolean },
  outlookPeriods: { ...dayPeriod, step: integer, day, modelId: nullable(bigint) },
  recentScores: { ...scores, verifiedAt: time, r2: number, coverage: number, pinball: number },
};

export const FORECAST_VIEWS = {
  forecastDetails: outcome,
  forecastRevisions: version,
  latestForecasts: version,
  forecastHistory: { ...forecast, observed: number },
  forecastSkill: { ...scores, day },
  hindcastSkill: { ...scores, day },
  dailyCurves: { ...dailyIssue, ...band, ...sky, ...power, ...state, ...observed },
  stepForecasts: {
    ...stepOutcome,
    leadMinutes: integer,
    smartPersistence: number,
    smartPersistenceKw: number,
    modelId: nullable(bigint),
    powerModelId: nullable(bigint),
  },
  outlookForecasts: { ...stepOutcome, day, leadDays: integer },
  powerSkill: {
    siteId: text,
    day,
    leadMinutes: integer,
    isHindcast: boolean,
    n: integer,
    rmseKw: float,
    rmseShare: float,
    maeShare: float,
    mbeShare: float,
    withinTolerance: number,
    coverage: float,
    skillSmartPersistence: number,
  },
  dailyTotals: {
    ...dailyIssue,
    kwhM2: number,
    observedKwhM2: number,
    previousDayKwhM2: number,
    rawWrfKwhM2: number,
    energyKwh: number,
    observedEnergyKwh: number,
    modelId: bigint,
  },
};
