import type { Limit } from '../forecasting/history/limits.js';
import type { Db } from './database.js';
import { insert, unlessPresent } from './insert.js';
import { at } from './values.js';

/** Those that end after `from`. */
export const loadLimits = (db: Db, siteId: string, from: number = 0): Promise<Limit[]> =>
  db
    .selectFrom('plantLimits')
    .select(['fromTime as from', 'toTime as to', 'availableKw'])
    .where('siteId', '=', siteId)
    .where('toTime', '>', at(from))
    .orderBy('fromTime')
    .orderBy('toTime')
    .orderBy('availableKw')
    .execute();

export async function replaceLimits(db: Db, siteId: string, limits: readonly Limit[]): Promise<void> {
  await db.transaction().execute(async (tx) => {
    await tx.deleteFrom('plantLimits').where('siteId', '=', siteId).execute();
    const rows = limits.map(({ from, to, availableKw }) => ({ siteId, fromTime: from, toTime: to, availableKw }));
    await insert(tx, 'plantLimits', rows, unlessPresent);
  });
}
