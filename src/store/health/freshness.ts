import { type Expression, expressionBuilder, sql, type SqlBool } from 'kysely';
import { DAY, HOUR } from '../../base/time.js';
import type { SiteSettings } from '../../forecasting/settings.js';
import { isMetered } from '../../stations/checked-sample.js';
import { rowsByKey } from '../sql/query-by-key.js';
import { DAYLIGHT } from '../../solar/clear-sky.js';
import { FLAGS } from '../../stations/flags.js';
import type { Db } from '../database.js';
import type { FeedId } from '../weather/feeds.js';
import { relation } from '../sql/insert.js';
import type { Schema } from '../schema/schema.js';
import { at } from '../sql/values.js';

export interface Freshness {
  /** The last sound hour of the pyranometer, or with none, of the meter. */
  readonly measuredTime: number | null;
  /** The end of each instrument's last sound period, at the site's step. */
  readonly ghiTime: number | null;
  readonly powerTime: number | null;
}

export interface FeedFreshness extends FeedId {
  /** The start of its newest run, and the last time that any reaches. */
  readonly initTime: number | null;
  readonly endTime: number | null;
  /** The runs that are wanted of its archive, and those that have been dealt with. */
  readonly archiveRuns: number | null;
  readonly archiveDone: number | null;
}

const RECENT = 2 * DAY;

type Table = 'stationHours' | 'stationSteps';
type Periods = Schema & { period: Schema['stationHours'] };
type Soundness = (table: Table) => Expression<SqlBool>;

/** Night periods count only if the day before them did: a dead sensor's zeros look right in the dark. */
const hasSoundGhi: Soundness = (table) => {
  const eb = expressionBuilder<Periods, 'period'>();
  const flagsOfLastDaylight = eb
    .selectFrom(`${table as 'stationHours'} as day`)
    .select('day.flags')
    .whereRef('day.siteId', '=', 'period.siteId')
    .$if(table === 'stationSteps', (query) => query.where(sql<boolean>`day.step = period.step`))
    .whereRef('day.time', '<', 'period.time')
    .where('day.time', '>', sql<number>`${eb.ref('period.time')} - interval '1 day'`)
    .where('day.clearSky', '>=', DAYLIGHT)
    .orderBy('day.time', 'desc')
    .limit(1);
  return eb.and([
    eb('raw', 'is not', null),
    eb(eb('flags', '&', FLAGS.frozen | FLAGS.dead), '=', 0),
    eb
      .case()
      .when('clearSky', '>=', DAYLIGHT)
      .then(eb('ghi', 'is not', null))
      .else(eb(eb(eb.fn.coalesce(flagsOfLastDaylight, eb.lit(0)), '&', FLAGS.dead), '=', 0))
      .end(),
  ]);
};

const hasSoundPower: Soundness = () => sql`power_retracted_at is null and power_kw is not null`;

/** Many inverters sleep at night, so any row will do then. */
const hasSoundPowerOrNight: Soundness = () =>
  sql`power_retracted_at is null and (power_kw is not null or clear_sky < ${DAYLIGHT})`;

type Measuring = Pick<SiteSettings, 'id' | 'step' | 'measuresGhi' | 'plant'>;

export async function loadFreshness(db: Db, sites: readonly Measuring[], asOf: number): Promise<Freshness[]> {
  const keys = sites.map(({ id, step, measuresGhi, plant }) => ({
    siteId: id,
    step,
    ghi: Number(measuresGhi),
    power: Number(isMetered(plant)),
    // A meter's nights are filled in with zeros, whether or not it has written.
    leastSky: plant?.hasMeter ? DAYLIGHT : 0,
  }));
  const found = await rowsByKey(db, keys, ({ siteId, step, ghi, power, leastSky }) => {
    const newest = (table: Table, isSound: Soundness, isWanted: Expression<SqlBool>) =>
      db
        .selectFrom(`${table as 'stationHours'} as period`)
        .select('time')
        .where('siteId', '=', siteId)
        .where('time', '<=', at(asOf))
        .where(isWanted)
        .where(isSound(table))
        .orderBy('time', 'desc')
        .limit(1);
    // Steps only refine the hours, so an instrument that has long been silent costs no long search of them.
    const isRecentStep = sql<boolean>`${step} < ${HOUR} and step = ${step} and time > ${at(asOf - RECENT)}`;
    const newestStep = (isSound: Soundness, isWanted: Expression<SqlBool>) =>
      newest('stationSteps', isSound, isWanted).where(isRecentStep);
    const [hasGhi, hasPower] = [sql<boolean>`${ghi} = 1`, sql<boolean>`${power} = 1 and clear_sky >= ${leastSky}`];
    return db.selectNoFrom([
      newest('stationHours', hasSoundGhi, hasGhi).as('ghiHour'),
      newestStep(hasSoundGhi, hasGhi).as('ghiStep'),
      newest('stationHours', hasSoundPower, hasPower).as('powerHour'),
      newestStep(hasSoundPower, hasPower).as('powerStep'),
      newest('stationHours', hasSoundPowerOrNight, sql`${ghi} = 0`).as('meterHour'),
    ]);
  });
  // An hour counts before its last step has come.
  const finest = (hour: number | null, step: number | null): number | null =>
    step !== null && step > (hour ?? -Infinity) - HOUR ? step : hour;
  return found.map(([{ ghiHour, ghiStep, powerHour, powerStep, meterHour }]) => ({
    measuredTime: ghiHour ?? meterHour,
    ghiTime: finest(ghiHour, ghiStep),
    powerTime: finest(powerHour, powerStep),
  }));
}

export const feedFreshness = (db: Db, ids: readonly FeedId[], asOf: number): Promise<FeedFreshness[]> =>
  db
    .selectFrom(relation('feeds', ids))
    .leftJoin('feeds', (join) => join.onRef('feeds.siteId', '=', 'given.siteId').onRef('feeds.feed', '=', 'given.feed'))
    .select(['given.siteId', 'given.feed', 'feeds.archiveRuns', 'feeds.archiveDone'])
    .select((eb) => {
      const frames = eb
        .selectFrom('wrfFrames as frame')
        .whereRef('frame.siteId', '=', 'given.siteId')
        .whereRef('frame.feed', '=', 'given.feed')
        .where('availableAt', '<=', at(asOf))
        .where('swdown', 'is not', null);
      return [
        frames.select('initTime').orderBy('initTime', 'desc').limit(1).as('initTime'),
        frames.select('validTime').orderBy('validTime', 'desc').limit(1).as('endTime'),
      ];
    })
    .execute();
