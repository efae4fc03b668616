import type { DailyForecast, DailyHour, PastDailyHour } from '../forecasting/issuing/daily.js';
import type { Db } from './database.js';
import { isRetired } from './generations.js';
import { insert, unlessPresent } from './insert.js';
import { at, nullsToNaN } from './values.js';

/** Like a forecast, a second product for the same issue is dropped. */
export async function saveDaily(
  db: Db,
  siteId: string,
  forecasts: readonly DailyForecast[],
  isHindcast: boolean,
): Promise<void> {
  for (const { hours, ...day } of forecasts) {
    const { issueTime, leadDays, modelId } = day;
    if (modelId === null) throw new Error('only the product of a stored model can be stored');
    const saved = await insert(db, 'dailyForecasts', [{ siteId, isHindcast, ...day, modelId }], (query) =>
      unlessPresent(query).returning('leadDays'),
    );
    if (saved.length === 0) continue;
    await insert(
      db,
      'dailyHours',
      hours.map((hour) => ({ siteId, issueTime, leadDays, ...hour })),
    );
  }
}

/** A retired model's product does not count, so its successor issues another. */
export async function lastDailyIssue(db: Db, siteId: string, asOf: number): Promise<number | undefined> {
  const row = await db
    .selectFrom('dailyForecasts')
    .select('issueTime')
    .where('siteId', '=', siteId)
    .where('issueTime', '<=', at(asOf))
    .where((eb) => eb.not(isRetired(eb.ref('dailyForecasts.modelId'))))
    .orderBy('issueTime', 'desc')
    .limit(1)
    .executeTakeFirst();
  return row?.issueTime;
}

export const pastDailyHours = (db: Db, siteId: string, from: number, before: number): Promise<PastDailyHour[]> =>
  db
    .selectFrom('dailyHours')
    .select(['validTime', 'leadDays', 'ghi', 'lowerWidth', 'upperWidth'])
    .where('siteId', '=', siteId)
    .where('issueTime', '>=', at(from))
    .where('issueTime', '<', at(before))
    .execute();

export interface CurveRow extends Omit<DailyHour, 'lowerWidth' | 'upperWidth'> {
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
  readonly hours: readonly CurveRow[];
}

/** The newest curve for a local day. */
export async function dayProduct(db: Db, siteId: string, day: string, asOf: number): Promise<DayProduct | undefined> {
  const totals = await db
    .selectFrom('dailyTotals')
    .select(['issueTime', 'day', 'kwhM2', 'observedKwhM2', 'energyKwh'])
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
  return { ...total, hours: nullsToNaN(hours) };
}
