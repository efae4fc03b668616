import { without } from '../../base/collections.js';
import type { DailyForecast } from '../../forecasting/issuing/daily.js';
import type { PeriodForecast } from '../../forecasting/issuing/period.js';
import type { Observed } from '../../forecasting/scoring/outcomes.js';
import type { Db } from '../database.js';
import { insert, unlessPresent } from '../sql/insert.js';
import { at, nullsToNaN } from '../sql/values.js';

/** Like a forecast, a second product for the same issue is dropped. */
export async function saveDaily(
  db: Db,
  siteId: string,
  forecasts: readonly DailyForecast[],
  isHindcast: boolean,
): Promise<void> {
  for (const { hours, ...day } of forecasts) {
    const { issueTime, modelId } = day;
    if (modelId === null) throw new Error('only the product of a stored model can be stored');
    const saved = await insert(db, 'dailyForecasts', [{ siteId, isHindcast, ...day, modelId }], (query) =>
      unlessPresent(query).returning('leadDays'),
    );
    if (saved.length === 0) continue;
    await insert(
      db,
      'dailyHours',
      hours.map((hour) => ({ siteId, issueTime, ...without(hour, 'day', 'modelId', 'inputs') })),
    );
  }
}

export interface CurveRow
  extends
    Pick<
      PeriodForecast,
      | 'validTime'
      | 'ghi'
      | 'p10'
      | 'p90'
      | 'clearSky'
      | 'rawWrf'
      | 'powerKw'
      | 'powerP10Kw'
      | 'powerP90Kw'
      | 'possibleKw'
      | 'plantState'
    >,
    Observed {
  readonly siteId: string;
  readonly issueTime: number;
  readonly day: string;
}

export interface DayProduct {
  readonly issueTime: number;
  readonly day: string;
  readonly kwhM2: number;
  readonly observedKwhM2: number;
  readonly energyKwh: number;
  readonly observedEnergyKwh: number;
  readonly hours: readonly CurveRow[];
}

/** The newest curve for a local day. */
export async function dayProduct(db: Db, siteId: string, day: string, asOf: number): Promise<DayProduct | undefined> {
  const totals = await db
    .selectFrom('dailyTotals')
    .select(['issueTime', 'day', 'kwhM2', 'observedKwhM2', 'energyKwh', 'observedEnergyKwh'])
    .where('siteId', '=', siteId)
    .where('day', '=', day)
    .where('issueTime', '<=', at(asOf))
    .orderBy('issueTime', 'desc')
    .limit(1)
    .execute();
  const [total] = nullsToNaN(totals);
  if (!total) return undefined;
  const hours = await db
    .selectFrom('dailyCurves')
    .selectAll()
    .where('siteId', '=', siteId)
    .where('issueTime', '=', at(total.issueTime))
    .where('day', '=', day)
    .orderBy('validTime')
    .execute();
  return { ...total, hours: nullsToNaN(hours, ['plantState']) };
}
