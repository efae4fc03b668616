import { HOUR, timesBetween } from '../base/time.js';
import type { Forecast } from '../forecasting/issuing/issue.js';
import { HORIZONS } from '../forecasting/roles.js';
import type { HorizonScores, Verified } from '../forecasting/scoring/scores.js';
import type { Observed } from '../forecasting/scoring/outcomes.js';
import { DAYLIGHT } from '../solar/clear-sky.js';
import { columnsByKey } from './by-key.js';
import type { Db } from './database.js';
import { insert, unlessPresent } from './insert.js';
import { type IssueRange, issueRanges } from './issue-marks.js';
import { stepsPrunedBefore } from './retention.js';
import { anyOf, at, nullsToNaN, onTheHour } from './values.js';

/** What only calibration reads. */
export type Uncalibrated =
  | 'lowerWidth'
  | 'upperWidth'
  | 'powerLowerWidth'
  | 'powerUpperWidth'
  | 'learntKw'
  | 'physicalKw'
  | 'ownGhi'
  | 'pooledGhi'
  | 'ownKw'
  | 'pooledKw';

/** A row of the view `forecast_details`. */
export interface ForecastRow extends Omit<Forecast, 'inputs' | 'step' | Uncalibrated>, Observed {
  readonly siteId: string;
  readonly isHindcast: boolean;
}

export const NOT_NUMBERS = ['modelId', 'ramp', 'plantState', 'powerMethod', 'powerModelId'] as const;

/** Inputs would be most of a step forecast's row, so only the hourly ones keep theirs. */
export const storedForm = (forecast: Forecast): Forecast =>
  forecast.step === HOUR ? forecast : { ...forecast, inputs: [] };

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
    forecasts.map((forecast) => ({ siteId, isHindcast, ...storedForm(forecast) })),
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

const VERIFIED = [
  ...(['validTime', 'horizon', 'ghi', 'p10', 'p90', 'clearSky'] as const),
  ...(['persistence', 'smartPersistence'] as const),
];

/** Each site's daylight forecasts, live ones or hindcasts, for the hours ending from `from` to `to` that have a measurement. */
export async function verifiedAtSites(
  db: Db,
  siteIds: readonly string[],
  from: number,
  to: number,
  isHindcast: boolean = false,
): Promise<Verified[][]> {
  const keys = siteIds.map((siteId) => ({ siteId }));
  // In two reads: a join would look each hour up three times.
  const issued = await columnsByKey(db, keys, VERIFIED, ({ siteId }) =>
    db
      .selectFrom('forecasts')
      .select(VERIFIED)
      .where('siteId', '=', siteId)
      .where((eb) => eb.and({ step: HOUR, isHindcast }))
      .where('horizon', '<=', HORIZONS.length)
      .where('clearSky', '>=', DAYLIGHT)
      .where((eb) => onTheHour(eb.ref('issueTime')))
      .where((eb) => eb.between('issueTime', at(from - HORIZONS.length * HOUR), at(to)))
      .where('ghi', 'is not', null)
      .orderBy('issueTime')
      .orderBy('horizon'),
  );
  const measured = await columnsByKey(db, keys, ['time', 'ghi'], ({ siteId }) =>
    db
      .selectFrom('stationHours')
      .select(['time', 'ghi'])
      .where('siteId', '=', siteId)
      .where((eb) => eb.between('time', at(from), at(to)))
      .where('ghi', 'is not', null)
      .where('retractedAt', 'is', null),
  );
  return issued.map((unpack, place) => {
    const { validTime, horizon, ghi, p10, p90, clearSky, persistence, smartPersistence } = unpack();
    const hours = measured[place]();
    const observed = new Map(hours.time.map((time, i) => [time, hours.ghi[i]]));
    const rows = validTime.map((time, i) => ({
      validTime: time,
      horizon: horizon[i],
      ghi: ghi[i],
      p10: p10[i],
      p90: p90[i],
      clearSky: clearSky[i],
      persistence: persistence[i],
      smartPersistence: smartPersistence[i],
      observed: observed.get(time) ?? NaN,
    }));
    return rows.filter((row) => !Number.isNaN(row.observed));
  });
}

export const verifiedForecasts = async (
  db: Db,
  siteId: string,
  from: number,
  to: number,
  isHindcast: boolean = false,
): Promise<Verified[]> => (await verifiedAtSites(db, [siteId], from, to, isHindcast))[0];

export const issueRange = async (db: Db, id: string, step: number): Promise<Pick<IssueRange, 'firstLive' | 'last'>> =>
  (await issueRanges(db, [{ id }], step, 0, 0))[0];

/** The issue times on a grid from `from` to `to` that have no forecast, oldest first. Pruned steps are not missed. */
export async function missedSlots(db: Db, siteId: string, step: number, from: number, to: number): Promise<number[]> {
  const pruned = step < HOUR ? await stepsPrunedBefore(db, siteId) : undefined;
  const start = Math.max(from, pruned ?? from);
  const rows = await db
    .selectFrom('forecasts')
    .select('issueTime')
    .where((eb) => eb.and({ siteId, step, horizon: 1 }))
    .where((eb) => eb.between('issueTime', at(start), at(to)))
    .execute();
  const issued = new Set(rows.map(({ issueTime }) => issueTime));
  return timesBetween(start, to, step).filter((slot) => !issued.has(slot));
}

/** `scores` has each site's by its id. */
export async function replaceScoresOfSites(
  db: Db,
  verifiedAt: number,
  scores: ReadonlyMap<string, readonly HorizonScores[]>,
): Promise<void> {
  await db.transaction().execute(async (tx) => {
    // Verifying an earlier time must not replace what a later one found.
    await tx
      .deleteFrom('recentScores')
      .where('siteId', '=', anyOf([...scores.keys()]))
      .where('verifiedAt', '<=', at(verifiedAt))
      .execute();
    const rows = [...scores].flatMap(([siteId, own]) => own.map((each) => ({ siteId, verifiedAt, ...each })));
    await insert(tx, 'recentScores', rows, unlessPresent);
  });
}

export const replaceRecentScores = (
  db: Db,
  siteId: string,
  verifiedAt: number,
  scores: readonly HorizonScores[],
): Promise<void> => replaceScoresOfSites(db, verifiedAt, new Map([[siteId, scores]]));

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
