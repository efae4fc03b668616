import { HOUR, timesBetween } from '../base/time.js';
import type { Forecast, PastForecast } from '../forecasting/issuing/issue.js';
import type { HorizonScores, Verified } from '../forecasting/scoring/scores.js';
import { DAYLIGHT } from '../solar/clear-sky.js';
import type { Db } from './database.js';
import { insert, unlessPresent } from './insert.js';
import { anyOf, at, nullsToNaN } from './values.js';

export { forecastsFor, newestForecasts } from './revisions.js';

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

/** Forecasts as they were first issued, from `from` to `to`. */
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

export interface IssueRange {
  /** The first issue that is no hindcast. */
  readonly firstLive: number | null;
  readonly last: number | null;
}

export function issueRange(db: Db, siteId: string): Promise<IssueRange> {
  const issues = db.selectFrom('forecasts').select('issueTime').where('siteId', '=', siteId).limit(1);
  return db
    .selectNoFrom([
      issues.where('isHindcast', '=', false).orderBy('issueTime').as('firstLive'),
      issues.orderBy('issueTime', 'desc').as('last'),
    ])
    .executeTakeFirstOrThrow();
}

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
