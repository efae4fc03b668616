import { HOUR } from '../../base/time.js';
import { HORIZONS } from '../../forecasting/roles.js';
import type { HorizonScores, Verified } from '../../forecasting/scoring/scores.js';
import { DAYLIGHT } from '../../solar/clear-sky.js';
import { columnsByKey } from '../sql/query-by-key.js';
import type { Db } from '../database.js';
import { insert, unlessPresent } from '../sql/insert.js';
import { anyOf, at, nullsToNaN, onTheHour } from '../sql/values.js';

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
