import { sql } from 'kysely';
import { HOUR } from '../base/time.js';
import type { Forecast, PastForecast } from '../forecasting/issuing/issue.js';
import type { HorizonScores, Verified } from '../forecasting/scoring/scores.js';
import { DAYLIGHT } from '../solar/clear-sky.js';
import { at, type Db, firstOf, insert, nullsToNaN, rowsOf } from './database.js';

/** A row of the view `forecast_details`. */
export interface ForecastRow extends Omit<Forecast, 'inputs' | 'lowerWidth' | 'upperWidth'> {
  readonly siteId: string;
  readonly isHindcast: boolean;
  readonly observed: number;
}

const asRows = (rows: ForecastRow[]): ForecastRow[] => nullsToNaN(rows, ['modelId', 'ramp']);

/** An issued forecast is never rewritten: a second one for the same slot is dropped. */
export async function saveForecasts(
  db: Db,
  siteId: string,
  forecasts: readonly Forecast[],
  isHindcast: boolean,
): Promise<void> {
  await insert(
    db,
    'forecasts',
    forecasts.map((forecast) => ({ siteId, isHindcast, ...forecast })),
    sql`on conflict do nothing`,
  );
}

/** Forecasts issued from `from` to `to`. */
export const forecastsIssued = async (db: Db, siteId: string, from: number, to: number): Promise<ForecastRow[]> =>
  asRows(
    await rowsOf(
      db,
      sql<ForecastRow>`
    select * from reefcast.forecast_details where site_id = ${siteId} and issue_time between ${at(from)} and ${at(to)}
    order by issue_time, horizon`,
    ),
  );

/** Forecasts for the hours ending from `from` to `to`. */
export const forecastsFor = async (db: Db, siteId: string, from: number, to: number): Promise<ForecastRow[]> =>
  (await forecastsIssued(db, siteId, from - 3 * HOUR, to - HOUR)).filter(
    ({ validTime }) => validTime >= from && validTime <= to,
  );

/** Live daylight forecasts for the hours ending from `from` to `to` that have a measurement. */
export const verifiedForecasts = async (db: Db, siteId: string, from: number, to: number): Promise<Verified[]> =>
  nullsToNaN(
    await rowsOf(
      db,
      sql<Verified>`
    select valid_time, horizon, ghi, p10, p90, clear_sky, persistence, smart_persistence, observed
    from reefcast.forecast_details
    where site_id = ${siteId} and issue_time between ${at(from - 3 * HOUR)} and ${at(to)}
      and valid_time between ${at(from)} and ${at(to)} and is_daylight and observed is not null and not is_hindcast
    order by issue_time, horizon`,
    ),
  );

/** Each site's newest issue at or before `asOf`. */
export const newestForecasts = async (db: Db, siteIds: readonly string[], asOf: number): Promise<ForecastRow[]> =>
  asRows(
    await rowsOf(
      db,
      sql<ForecastRow>`
    select f.* from unnest(${siteIds}::text[]) s (id), lateral (
      select * from reefcast.forecast_details
      where site_id = s.id
        and issue_time = (select max(issue_time) from reefcast.forecasts where site_id = s.id and issue_time <= ${at(asOf)})
      order by horizon limit 10
    ) f`,
    ),
  );

export const pastEstimates = (db: Db, siteId: string, from: number, before: number): Promise<PastForecast[]> =>
  rowsOf(
    db,
    sql`
    select valid_time, horizon, method, ghi, lower_width, upper_width from reefcast.forecasts
    where site_id = ${siteId} and issue_time >= ${at(from)} and issue_time < ${at(before)} and clear_sky >= ${DAYLIGHT - 1}
    order by issue_time`,
  );

export async function issueRange(db: Db, siteId: string): Promise<{ first: number | null; last: number | null }> {
  const query = sql<{ first: number | null; last: number | null }>`
    select min(issue_time) as first, max(issue_time) as last from reefcast.forecasts where site_id = ${siteId}`;
  return (await firstOf(db, query)) ?? { first: null, last: null };
}

/** The hours from `from` to `to` that have no forecast, oldest first. */
export async function missedSlots(db: Db, siteId: string, from: number, to: number): Promise<number[]> {
  const rows = await rowsOf(
    db,
    sql<{ slot: number }>`
    select generate_series(${at(from)}, ${at(to)}, interval '1 hour') as slot
    except select issue_time from reefcast.forecasts where site_id = ${siteId} and issue_time between ${at(from)} and ${at(to)}
    order by slot`,
  );
  return rows.map(({ slot }) => slot);
}

export async function replaceRecentScores(
  db: Db,
  siteId: string,
  verifiedAt: number,
  scores: readonly HorizonScores[],
): Promise<void> {
  await db.transaction().execute(async (tx) => {
    // Verifying an earlier time must not replace what a later one found.
    await sql`delete from reefcast.recent_scores where site_id = ${siteId} and verified_at <= ${at(verifiedAt)}`.execute(
      tx,
    );
    await insert(
      tx,
      'recent_scores',
      scores.map((each) => ({ siteId, verifiedAt, ...each })),
      sql`on conflict do nothing`,
    );
  });
}

export const recentScores = async (
  db: Db,
  siteIds: readonly string[],
): Promise<(HorizonScores & { siteId: string; verifiedAt: number })[]> =>
  nullsToNaN(
    await rowsOf(
      db,
      sql<
        HorizonScores & { siteId: string; verifiedAt: number }
      >`select * from reefcast.recent_scores where site_id = any(${siteIds}) order by horizon`,
    ),
  );

export interface SkillRow extends Pick<
  HorizonScores,
  'horizon' | 'n' | 'rmse' | 'mae' | 'mbe' | 'skillPersistence' | 'skillSmartPersistence'
> {
  readonly siteId: string;
  readonly day: string;
}

export const dailySkill = async (db: Db, siteId: string, fromDay: string, toDay: string): Promise<SkillRow[]> =>
  nullsToNaN(
    await rowsOf(
      db,
      sql<SkillRow>`
    select * from reefcast.forecast_skill where site_id = ${siteId} and day between ${fromDay}::date and ${toDay}::date order by day, horizon`,
    ),
  );
