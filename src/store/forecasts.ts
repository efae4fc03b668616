import { HOUR, timesBetween } from '../base/time.js';
import type { Forecast, PastForecast } from '../forecasting/issuing/issue.js';
import type { HorizonScores, Verified } from '../forecasting/scoring/scores.js';
import { DAYLIGHT } from '../solar/clear-sky.js';
import type { Db } from './database.js';
import { insert, unlessPresent } from './insert.js';
import { anyOf, at, listed, nullsToNaN } from './values.js';

/** A row of the view `forecast_details`. */
export interface ForecastRow extends Omit<Forecast, 'inputs' | 'lowerWidth' | 'upperWidth'> {
  readonly siteId: string;
  readonly isHindcast: boolean;
  readonly observed: number;
}

const NOT_NUMBERS = ['modelId', 'ramp'] as const;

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
    unlessPresent,
  );
}

/** Forecasts issued from `from` to `to`. */
export async function forecastsIssued(db: Db, siteId: string, from: number, to: number): Promise<ForecastRow[]> {
  const rows = await db
    .selectFrom('forecastDetails')
    .selectAll()
    .where('siteId', '=', siteId)
    .where((eb) => eb.between('issueTime', at(from), at(to)))
    .orderBy('issueTime')
    .orderBy('horizon')
    .execute();
  return nullsToNaN(rows, NOT_NUMBERS);
}

/** Forecasts for the hours ending from `from` to `to`. */
export const forecastsFor = async (db: Db, siteId: string, from: number, to: number): Promise<ForecastRow[]> =>
  (await forecastsIssued(db, siteId, from - 3 * HOUR, to - HOUR)).filter(
    ({ validTime }) => validTime >= from && validTime <= to,
  );

/** Live daylight forecasts for the hours ending from `from` to `to` that have a measurement. */
export async function verifiedForecasts(db: Db, siteId: string, from: number, to: number): Promise<Verified[]> {
  const rows = await db
    .selectFrom('forecastDetails')
    .select(['validTime', 'horizon', 'ghi', 'p10', 'p90', 'clearSky', 'persistence', 'smartPersistence', 'observed'])
    .where((eb) => eb.and({ siteId, isDaylight: true, isHindcast: false }))
    .where((eb) => eb.between('issueTime', at(from - 3 * HOUR), at(to)))
    .where((eb) => eb.between('validTime', at(from), at(to)))
    .where('observed', 'is not', null)
    .orderBy('issueTime')
    .orderBy('horizon')
    .execute();
  return nullsToNaN(rows);
}

/** Each site's newest issue at or before `asOf`. */
export async function newestForecasts(db: Db, siteIds: readonly string[], asOf: number): Promise<ForecastRow[]> {
  const rows = await db
    .selectFrom(listed(siteIds, 'site'))
    .crossJoinLateral((outer) =>
      outer
        .selectFrom('forecastDetails')
        .selectAll()
        .whereRef('siteId', '=', 'site.value')
        .where(
          'issueTime',
          '=',
          outer
            .selectFrom('forecasts')
            .select('issueTime')
            .whereRef('siteId', '=', 'site.value')
            .where('issueTime', '<=', at(asOf))
            .orderBy('issueTime', 'desc')
            .limit(1),
        )
        .orderBy('horizon')
        .as('newest'),
    )
    .selectAll('newest')
    .execute();
  return nullsToNaN(rows, NOT_NUMBERS);
}

export const pastEstimates = (db: Db, siteId: string, from: number, before: number): Promise<PastForecast[]> =>
  db
    .selectFrom('forecasts')
    .select(['validTime', 'horizon', 'method', 'ghi', 'lowerWidth', 'upperWidth'])
    .where('siteId', '=', siteId)
    .where('issueTime', '>=', at(from))
    .where('issueTime', '<', at(before))
    .where('clearSky', '>=', DAYLIGHT - 1)
    .orderBy('issueTime')
    .execute();

export const issueRange = (db: Db, siteId: string): Promise<{ first: number | null; last: number | null }> =>
  db
    .selectFrom('forecasts')
    .select(({ fn }) => [fn.min('issueTime').as('first'), fn.max('issueTime').as('last')])
    .where('siteId', '=', siteId)
    .executeTakeFirstOrThrow();

/** The hours from `from` to `to` that have no forecast, oldest first. */
export async function missedSlots(db: Db, siteId: string, from: number, to: number): Promise<number[]> {
  const rows = await db
    .selectFrom('forecasts')
    .select('issueTime')
    .distinct()
    .where('siteId', '=', siteId)
    .where((eb) => eb.between('issueTime', at(from), at(to)))
    .execute();
  const issued = new Set(rows.map(({ issueTime }) => issueTime));
  return timesBetween(from, to, HOUR).filter((slot) => !issued.has(slot));
}

export async function replaceRecentScores(
  db: Db,
  siteId: string,
  verifiedAt: number,
  scores: readonly HorizonScores[],
): Promise<void> {
  await db.transaction().execute(async (tx) => {
    // Verifying an earlier time must not replace what a later one found.
    await tx
      .deleteFrom('recentScores')
      .where('siteId', '=', siteId)
      .where('verifiedAt', '<=', at(verifiedAt))
      .execute();
    await insert(
      tx,
      'recentScores',
      scores.map((each) => ({ siteId, verifiedAt, ...each })),
      unlessPresent,
    );
  });
}

export const recentScores = async (
  db: Db,
  siteIds: readonly string[],
): Promise<(HorizonScores & { siteId: string; verifiedAt: number })[]> =>
  nullsToNaN(
    await db.selectFrom('recentScores').selectAll().where('siteId', '=', anyOf(siteIds)).orderBy('horizon').execute(),
  );

export interface SkillRow extends Pick<
  HorizonScores,
  'horizon' | 'n' | 'rmse' | 'mae' | 'mbe' | 'skillPersistence' | 'skillSmartPersistence'
> {
  readonly siteId: string;
  readonly day: string;
}

export async function dailySkill(db: Db, siteId: string, fromDay: string, toDay: string): Promise<SkillRow[]> {
  const rows = await db
    .selectFrom('forecastSkill')
    .selectAll()
    .where('siteId', '=', siteId)
    .where((eb) => eb.between('day', fromDay, toDay))
    .orderBy('day')
    .orderBy('horizon')
    .execute();
  return nullsToNaN(rows);
}
