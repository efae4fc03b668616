import { sql } from 'kysely';
import type { Label } from '../../solar/clear-sky.js';
import type { Db } from '../database.js';
import type { MeasuredFeed } from '../measurements/series.js';
import { upsert } from '../sql/insert.js';
import { rowsByKey } from '../sql/query-by-key.js';

/** The table's comments say what these mean. */
export interface FeedDelays {
  readonly newestTime: number;
  readonly arrivedAt: number;
  readonly newestDelayMs: number | null;
  readonly delaysMs: readonly number[];
}

export async function loadFeedDelays(db: Db, feeds: readonly MeasuredFeed[]): Promise<(FeedDelays | undefined)[]> {
  const found = await rowsByKey(db, feeds, ({ siteId, feed }) =>
    db
      .selectFrom('feedDelays')
      .select(['newestTime', 'arrivedAt', 'newestDelayMs', 'delaysMs'])
      .where('siteId', '=', siteId)
      .where('feed', '=', feed),
  );
  return found.map((rows) => rows.at(0));
}

export const saveFeedDelays = (db: Db, rows: readonly (MeasuredFeed & FeedDelays)[]): Promise<void> =>
  upsert(db, 'feedDelays', ['siteId', 'feed'], rows);

export interface Arrival {
  readonly time: number;
  readonly label: Label;
  /** Null if a release stored it that did not record that. */
  readonly arrivedAt: number | null;
}

/**
 * For each feed, the stamps with a value after `after`, in order, as far as they lie within `span` of the newest.
 * The newest is given even if it is no later than `after`.
 */
export function loadArrivals(
  db: Db,
  feeds: readonly (MeasuredFeed & { readonly after: Date; readonly span: number })[],
): Promise<Arrival[][]> {
  return rowsByKey(db, feeds, ({ siteId, feed, after, span }) => {
    const series = db
      .selectFrom('measurementSeries')
      .where('siteId', '=', siteId)
      .where('feed', '=', feed)
      .where('displaced', '=', false);
    const samples = sql<Arrival & { value: number | null }>`unnest(times, "values", arrivals)`.as<'sample'>(
      sql`sample (time, value, arrived_at)`,
    );
    const valued = series.crossJoinLateral(samples).where('sample.value', 'is not', null);
    const newest = valued.select('sample.time').orderBy('lastTime', 'desc').orderBy('sample.time', 'desc').limit(1);
    const first = sql<number>`(select greatest(least(${after} + interval '1 ms', time), time - ${span} * interval '1 ms')
      from ${newest} as newest)`;
    return valued
      .select(({ fn }) => ['sample.time', fn.min('label').as('label'), fn.min('sample.arrivedAt').as('arrivedAt')])
      .where('lastTime', '>=', first)
      .where('sample.time', '>=', first)
      .groupBy('sample.time')
      .orderBy('sample.time');
  });
}
