import { MINUTE } from '../../base/time.js';
import type { Outcome } from '../../forecasting/scoring/outcomes.js';
import type { VerifiedPower } from '../../forecasting/scoring/power-scores.js';
import type { SiteSettings } from '../../forecasting/settings.js';
import type { Db } from '../database.js';
import type { Uncalibrated } from './forecasts.js';
import { at, nullsToNaN } from '../sql/values.js';

/** A row of the view `step_forecasts`. */
export interface StepRow extends Omit<
  Outcome,
  Uncalibrated | 'inputs' | 'horizon' | 'persistence' | 'ramp' | 'observedRamp'
> {
  readonly siteId: string;
  readonly isHindcast: boolean;
}

export interface StepQuery {
  /** Issue times. */
  readonly from: number;
  readonly to: number;
  readonly leadMinutes?: number;
  readonly isHindcast?: boolean;
}

/** The forecasts at the site's own step, as they were first issued. */
export async function stepForecasts(db: Db, siteId: string, { from, to, ...wanted }: StepQuery): Promise<StepRow[]> {
  const rows = await db
    .selectFrom('stepForecasts')
    .selectAll()
    .where((eb) => eb.and({ siteId, ...wanted }))
    .where((eb) => eb.between('issueTime', at(from), at(to)))
    .orderBy('issueTime')
    .orderBy('validTime')
    .execute();
  const kept = ['modelId', 'plantState', 'powerMethod', 'powerModelId'] as const;
  return nullsToNaN(rows, kept).map((row) => Object.assign(row, { step: row.stepMinutes * MINUTE }));
}

/** The same with only what the scores of power need, and only where it has been measured by day. */
export async function verifiedPower(
  db: Db,
  siteId: string,
  { from, to, ...wanted }: StepQuery,
): Promise<VerifiedPower[]> {
  const rows = await db
    .selectFrom('stepForecasts')
    .select([
      'issueTime',
      'validTime',
      'clearSky',
      'powerKw',
      'powerP10Kw',
      'powerP90Kw',
      'capacityKw',
      'smartPersistenceKw',
      'observedPowerKw',
    ])
    .select((eb) => eb('stepMinutes', '*', MINUTE).as('step'))
    .where((eb) => eb.and({ siteId, isDaylight: true, ...wanted }))
    .where((eb) => eb.between('issueTime', at(from), at(to)))
    .where('observedPowerKw', 'is not', null)
    .where('capacityKw', 'is not', null)
    .execute();
  return nullsToNaN(rows);
}

export interface MeasurementRow {
  readonly siteId: string;
  readonly time: number;
  readonly stepMinutes: number;
  readonly ghi: number | null;
  readonly powerKw: number | null;
  readonly energyKwh: number | null;
  readonly plantDown: boolean;
}

/** At the site's own step. */
export const measurements = (
  db: Db,
  { id, step }: Pick<SiteSettings, 'id' | 'step'>,
  from: number,
  to: number,
): Promise<MeasurementRow[]> =>
  db
    .selectFrom('measurements')
    .selectAll()
    .where((eb) => eb.and({ siteId: id, stepMinutes: step / MINUTE }))
    .where((eb) => eb.between('time', at(from), at(to)))
    .orderBy('time')
    .execute();
