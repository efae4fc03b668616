import { type Expression, expressionBuilder, sql, type SqlBool } from 'kysely';
import { DAYLIGHT } from '../solar/clear-sky.js';
import { FLAGS } from '../stations/flags.js';
import type { Db } from './database.js';
import type { Schema } from './schema/schema.js';
import { anyOf, at, listed } from './values.js';

export interface Freshness {
  readonly siteId: string;
  /** The last hour that the station reported soundly. */
  readonly measuredTime: number | null;
  readonly wrfInitTime: number | null;
  /** The last hour that WRF reaches. */
  readonly wrfEnd: number | null;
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
      const frames = eb
        .selectFrom('wrfFrames')
        .whereRef('siteId', '=', 'site.value')
        .where('availableAt', '<=', at(asOf))
        .where('swdown', 'is not', null);
      return [
        'site.value as siteId',
        hours
          .select('time')
          .where(eb.case().when('site.value', '=', anyOf(meterOnly)).then(hasSoundMeter()).else(isSound()).end())
          .orderBy('time', 'desc')
          .limit(1)
          .as('measuredTime'),
        frames.select('initTime').orderBy('initTime', 'desc').limit(1).as('wrfInitTime'),
        frames.select('validTime').orderBy('validTime', 'desc').limit(1).as('wrfEnd'),
      ];
    })
    .execute();
