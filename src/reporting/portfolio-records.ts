import { MINUTE } from '../base/time.js';
import type { DayEnergy } from '../forecasting/portfolios/day-energy.js';
import type { Portfolio } from '../forecasting/portfolios/portfolio.js';
import { energyOf, type Measured, type Total } from '../forecasting/portfolios/totals.js';
import type { Cell } from '../text/csv.js';
import { POWER_SCORE_FIELDS } from './step-records.js';

/** The fields of portfolios, in files and the API. Add, but never rename or remove. */
const PERIOD_FIELDS = [
  'stepMinutes',
  'powerKw',
  'powerP10Kw',
  'powerP90Kw',
  'energyKwh',
  'capacityKw',
  'members',
  'isComplete',
  'missingSites',
  'partialPowerKw',
  'partialP10Kw',
  'partialP90Kw',
  'partialCapacityKw',
] as const;
const ISSUE_FIELDS = ['portfolioId', 'issueTime', 'validTime'] as const;
export const PORTFOLIO_FIELDS = [...ISSUE_FIELDS, 'leadMinutes', ...PERIOD_FIELDS] as const;
export const PORTFOLIO_OUTLOOK_FIELDS = [...ISSUE_FIELDS, 'day', ...PERIOD_FIELDS] as const;
export const PORTFOLIO_OBSERVED_FIELDS = ['observedPowerKw', 'observedEnergyKwh', 'unmeasuredSites'] as const;
export const PORTFOLIO_DAY_FIELDS = [
  'portfolioId',
  'time',
  'day',
  'energyKwh',
  'measuredKwh',
  'isComplete',
  'missingSites',
  'unmeasuredSites',
  'partialEnergyKwh',
] as const;
export const PORTFOLIO_MEASUREMENT_FIELDS = [
  'portfolioId',
  'time',
  'stepMinutes',
  'powerKw',
  'energyKwh',
  'isComplete',
  'unmeasuredSites',
  'partialPowerKw',
] as const;
export const PORTFOLIO_SCORE_FIELDS = [
  'portfolioId',
  'stepMinutes',
  ...POWER_SCORE_FIELDS.filter((field) => field !== 'siteId'),
] as const;

type Lacking = Pick<Total, 'missing' | 'unmeasured'>;
type Named = Readonly<Record<'missingSites' | 'unmeasuredSites', string | null>>;
type RecordOf<Fields extends readonly string[]> = Readonly<Record<Fields[number], Cell>>;

/** As in the views. An id has no space. */
const listOf = (ids: readonly string[]): string | null => (ids.length > 0 ? ids.join(' ') : null);

export const totalRecord = <Row extends Lacking>(row: Row): Row & Named => ({
  ...row,
  missingSites: listOf(row.missing),
  unmeasuredSites: listOf(row.unmeasured),
});

export const dayRecord = ({ id }: Portfolio, day: DayEnergy, time: number): RecordOf<typeof PORTFOLIO_DAY_FIELDS> => ({
  portfolioId: id,
  time,
  ...totalRecord(day),
});

export const measuredRecord = (
  { id, step }: Portfolio,
  period: Measured,
): RecordOf<typeof PORTFOLIO_MEASUREMENT_FIELDS> => ({
  ...period,
  portfolioId: id,
  stepMinutes: step / MINUTE,
  energyKwh: energyOf(period.powerKw, step),
  isComplete: period.unmeasured.length === 0,
  unmeasuredSites: listOf(period.unmeasured),
});
