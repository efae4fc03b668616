import { MINUTE } from '../base/time.js';
import { energyOf } from '../forecasting/portfolios/totals.js';

/** The fields of the step forecasts and the outlook, in files and the API. Add, but never rename or remove. */
const PERIOD_FIELDS = [
  'ghi',
  'p10',
  'p90',
  'powerKw',
  'powerP10Kw',
  'powerP90Kw',
  'method',
  'stepMinutes',
  'energyKwh',
  'possibleKw',
  'plantState',
  'powerMethod',
  'clearSky',
  'rawWrf',
] as const;
export const STEP_FIELDS = ['siteId', 'issueTime', 'validTime', 'leadMinutes', ...PERIOD_FIELDS] as const;
export const OUTLOOK_FIELDS = ['siteId', 'issueTime', 'validTime', 'day', ...PERIOD_FIELDS] as const;
export const OBSERVED_FIELDS = ['observed', 'observedPowerKw', 'observedEnergyKwh'] as const;
export const MEASUREMENT_FIELDS = [
  'siteId',
  'time',
  'stepMinutes',
  'ghi',
  'powerKw',
  'energyKwh',
  'plantDown',
] as const;
export const POWER_SCORE_FIELDS = [
  'siteId',
  'day',
  'leadMinutes',
  'n',
  'rmseKw',
  'rmseShare',
  'maeShare',
  'mbeShare',
  'withinTolerance',
  'coverage',
  'skillSmartPersistence',
] as const;

interface Timed {
  readonly issueTime: number;
  readonly validTime: number;
  readonly step: number;
  readonly powerKw: number;
  readonly observedPowerKw?: number;
}

type Derived = Record<'leadMinutes' | 'stepMinutes' | 'energyKwh' | 'observedEnergyKwh', number>;

/** Adds what the views work out. */
export const withDerived = <Row extends Timed>(row: Row): Row & Derived => ({
  ...row,
  leadMinutes: (row.validTime - row.issueTime) / MINUTE,
  stepMinutes: row.step / MINUTE,
  energyKwh: energyOf(row.powerKw, row.step),
  observedEnergyKwh: energyOf(row.observedPowerKw ?? NaN, row.step),
});
