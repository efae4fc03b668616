import { DAY, floorTo } from '../../base/time.js';
import type { Db } from '../database.js';
import { rowsByKey } from '../sql/query-by-key.js';
import { sharedStatement } from '../sql/shared-statements.js';
import { at } from '../sql/values.js';
import { SATELLITE } from './satellite.js';
import type { MeasuredFeed } from './series.js';

/** The time before which a feed's measurements have been deleted. -Infinity if none has. */
export const loadPrunedBefore = sharedStatement(async (db, feeds: readonly MeasuredFeed[]): Promise<number[]> => {
  const found = await rowsByKey(db, feeds, (feed) =>
    db
      .selectFrom('prunedMeasurements')
      .select('prunedBefore')
      .where((eb) => eb.and(feed)),
  );
  return found.map((rows) => rows.at(0)?.prunedBefore ?? -Infinity);
});

/** The mark never moves back. */
export async function markPruned(db: Db, feed: MeasuredFeed, before: number): Promise<void> {
  await db
    .insertInto('prunedMeasurements')
    .values({ ...feed, prunedBefore: at(before) })
    .onConflict((conflict) =>
      conflict
        .columns(['siteId', 'feed'])
        .doUpdateSet({ prunedBefore: at(before) })
        .where('prunedMeasurements.prunedBefore', '<', at(before)),
    )
    .execute();
}

/** Deletes a site's measurements of the UTC days that were over by `time`. Its satellite's go only if over by `satelliteTime` too. */
export const pruneMeasurements = (db: Db, siteId: string, time: number, satelliteTime: number = time): Promise<void> =>
  db.transaction().execute(async (tx) => {
    const before = floorTo(time, DAY);
    const deleted = await tx
      .deleteFrom('measurementSeries')
      .where('siteId', '=', siteId)
      .where('lastTime', '<', at(before))
      .where((eb) => eb('feed', '<>', SATELLITE).or('lastTime', '<', at(floorTo(satelliteTime, DAY))))
      .returning('feed')
      .execute();
    for (const feed of new Set(deleted.map((row) => row.feed))) await markPruned(tx, { siteId, feed }, before);
  });
