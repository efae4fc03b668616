import { sql } from 'kysely';
import type { DailyForecast, DailyHour, PastDailyHour } from '../forecasting/issuing/daily.js';
import { at, type Db, firstOf, insert, nullsToNaN, rowsOf } from './database.js';

export async function saveDaily(
  db: Db,
  siteId: string,
  forecasts: readonly DailyForecast[],
  isHindcast: boolean,
): Promise<void> {
  for (const { hours, ...day } of forecasts) {
    const { issueTime, leadDays } = day;
    await insert(db, 'daily_forecasts', [{ siteId, isHindcast, ...day }]);
    await insert(
      db,
      'daily_hours',
      hours.map((hour) => ({ siteId, issueTime, leadDays, ...hour })),
    );
  }
}

export async function lastDailyIssue(db: Db, siteId: string, asOf: number): Promise<number | undefined> {
  const row = await firstOf(
    db,
    sql<{ last: number | null }>`
    select max(issue_time) as last from reefcast.daily_forecasts where site_id = ${siteId} and issue_time <= ${at(asOf)}`,
  );
  return row?.last ?? undefined;
}

export const pastDailyHours = (db: Db, siteId: string, from: number, before: number): Promise<PastDailyHour[]> =>
  rowsOf(
    db,
    sql`
    select valid_time, lead_days, ghi, lower_width, upper_width from reefcast.daily_hours
    where site_id = ${siteId} and issue_time >= ${at(from)} and issue_time < ${at(before)}`,
  );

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
  const [total] = nullsToNaN(
    await rowsOf(
      db,
      sql<Omit<DayProduct, 'hours'>>`
    select issue_time, day, kwh_m2, observed_kwh_m2, energy_kwh from reefcast.daily_totals
    where site_id = ${siteId} and day = ${day}::date and issue_time <= ${at(asOf)} order by issue_time desc limit 1`,
    ),
  );
  if (!total) return undefined;
  const hours = await rowsOf(
    db,
    sql<CurveRow>`
    select * from reefcast.daily_curves where site_id = ${siteId} and issue_time = ${at(total.issueTime)} and day = ${day}::date order by valid_time`,
  );
  return { ...total, hours: nullsToNaN(hours) };
}
