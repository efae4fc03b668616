import { sql } from 'kysely';
import type { Db } from '../database.js';
import type { FeedId } from './feeds.js';
import { upsert } from '../sql/insert.js';
import { at } from '../sql/values.js';

interface FetchedRun {
  readonly initTime: number;
  readonly through: number;
  readonly beyond: readonly number[];
  readonly missedAt: number | null;
}

export const fetchedRuns = (db: Db, id: FeedId, from: number, to: number): Promise<FetchedRun[]> =>
  db
    .selectFrom('fetchedRuns')
    .select(['initTime', 'through', 'beyond', 'missedAt'])
    .where((eb) => eb.and(id))
    .where((eb) => eb.between('initTime', at(from), at(to)))
    .execute();

export const saveFetchedRun = (db: Db, id: FeedId, run: FetchedRun): Promise<void> =>
  upsert(db, 'fetchedRuns', ['siteId', 'feed', 'initTime'], [{ ...id, ...run }]);

/** Has the absent hours asked for again. */
export async function forgetMisses(db: Db, id: FeedId): Promise<void> {
  await db
    .updateTable('fetchedRuns')
    .set({ missedAt: null })
    .where((eb) => eb.and(id))
    .where('missedAt', 'is not', null)
    .execute();
}

/** After frames have been set aside or brought back: just those now in use count as fetched. */
export async function recountFetchedRuns(db: Db, id: FeedId): Promise<void> {
  await db
    .deleteFrom('fetchedRuns')
    .where((eb) => eb.and(id))
    .execute();
  const leads = sql`jsonb_agg((extract(epoch from valid_time - init_time) / 3600)::int order by valid_time)`;
  await db
    .insertInto('fetchedRuns')
    .columns(['siteId', 'feed', 'initTime', 'through', 'beyond'])
    .expression((eb) =>
      eb
        .selectFrom('wrfFrames')
        .select(['siteId', 'feed', 'initTime', eb.lit(0).as('through'), leads.as('beyond')])
        .where((row) => row.and(id))
        .groupBy(['siteId', 'feed', 'initTime']),
    )
    .execute();
}

/** The starts of the UTC days, from `from` on, on which the station has reported. */
export async function measuredDays(db: Db, siteId: string, from: number): Promise<number[]> {
  const rows = await db
    .selectFrom('stationHours')
    .select(sql<number>`date_trunc('day', time, 'UTC')`.as('day'))
    .distinct()
    .where('siteId', '=', siteId)
    .where('time', '>=', at(from))
    .execute();
  return rows.map(({ day }) => day);
}
