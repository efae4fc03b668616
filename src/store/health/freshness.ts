import { type Expression, expressionBuilder, sql, type SqlBool } from 'kysely';
import { DAYLIGHT } from '../../solar/clear-sky.js';
import { FLAGS } from '../../stations/flags.js';
import type { Db } from '../database.js';
import type { FeedId } from '../weather/feeds.js';
import { relation } from '../sql/insert.js';
import type { Schema } from '../schema/schema.js';
import { anyOf, at, listed } from '../sql/values.js';

export interface Freshness {
  readonly siteId: string;
  /** The last hour that the station reported soundly. */
  readonly measuredTime: number | null;
}

export interface FeedFreshness extends FeedId {
  /** The start of its newest run, and the last time that any reaches. */
  readonly initTime: number | null;
  readonly endTime: number | null;
  /** The runs that are wanted of its archive, and those that have been dealt with. */
  readonly archiveRuns: number | null;
  readonly archiveDone: number | null;
}

/** Night hours count only if the day before them did: a dead sensor's zeros look right in the dark. */
function isSound(): Expression<SqlBool> {
  const eb = expressionBuilder<Schema, 'stationHours'>();
  const flagsOfLastDaylight = eb
    .selectFrom('stationHours as day')
    .select('day.flags')
    .whereRef('day.siteId', '=', 'stationHours.siteId')
    .whereRef('day.time', '<', 'stationHours.time')
    .where('day.time', '>', sql<number>`${eb.ref('stationHours.time')} - interval '1 day'`)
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
}

/** Many inverters sleep at night, so any row will do then. */
function hasSoundMeter(): Expression<SqlBool> {
  const eb = expressionBuilder<Schema, 'stationHours'>();
  return eb.and([eb('powerRetractedAt', 'is', null), eb('powerKw', 'is not', null).or('clearSky', '<', DAYLIGHT)]);
}

/** `meterOnly` names the sites that have no pyranometer. */
export const freshness = (
  db: Db,
  siteIds: readonly string[],
  meterOnly: readonly string[],
  asOf: number,
): Promise<Freshness[]> =>
  db
    .selectFrom(listed(siteIds, 'site'))
    .select((eb) => {
      const hours = eb.selectFrom('stationHours').whereRef('siteId', '=', 'site.value').where('time', '<=', at(asOf));
      return [
        'site.value as siteId',
        hours
          .select('time')
          .where(eb.case().when('site.value', '=', anyOf(meterOnly)).then(hasSoundMeter()).else(isSound()).end())
          .orderBy('time', 'desc')
          .limit(1)
          .as('measuredTime'),
      ];
    })
    .execute();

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
