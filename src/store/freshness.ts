import { sql } from 'kysely';
import { DAYLIGHT } from '../solar/clear-sky.js';
import { FLAGS } from '../stations/quality.js';
import { at, type Db, rowsOf } from './database.js';

export interface Freshness {
  readonly siteId: string;
  /** The last hour that the station reported soundly. */
  readonly measuredTime: number | null;
  readonly wrfInitTime: number | null;
  /** The last hour that WRF reaches. */
  readonly wrfEnd: number | null;
}

export const freshness = (db: Db, siteIds: readonly string[], asOf: number): Promise<Freshness[]> => {
  const frames = sql`reefcast.wrf_frames where site_id = s.id and available_at <= ${at(asOf)} and swdown is not null`;
  // Night hours count only if the day before them did: a dead sensor's zeros look right in the dark.
  return rowsOf(
    db,
    sql`
    select s.id as site_id,
      (select time from reefcast.station_hours h
        where site_id = s.id and time <= ${at(asOf)} and raw is not null and flags & ${FLAGS.frozen | FLAGS.dead} = 0
          and case when clear_sky >= ${DAYLIGHT} then ghi is not null else coalesce((
            select flags & ${FLAGS.dead} = 0 from reefcast.station_hours
            where site_id = s.id and time < h.time and time > h.time - interval '1 day' and clear_sky >= ${DAYLIGHT}
            order by time desc limit 1), true) end
        order by time desc limit 1) as measured_time,
      (select init_time from ${frames} order by init_time desc limit 1) as wrf_init_time,
      (select valid_time from ${frames} order by valid_time desc limit 1) as wrf_end
    from unnest(${siteIds}::text[]) s (id)`,
  );
};
