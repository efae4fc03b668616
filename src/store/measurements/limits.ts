import type { Limit } from '../../solar/plant-limits.js';
import { rowsByKey } from '../sql/query-by-key.js';
import type { Db } from '../database.js';
import { insert, unlessPresent } from '../sql/insert.js';

/** Of each site, those that end after its `from`. */
export function limitsOfSites(db: Db, spans: readonly { siteId: string; from: number }[]): Promise<Limit[][]> {
  const keys = spans.map(({ siteId, from }) => ({ siteId, from: new Date(from) }));
  return rowsByKey(db, keys, ({ siteId, from }) =>
    db
      .selectFrom('plantLimits')
      .select(['fromTime as from', 'toTime as to', 'availableKw'])
      .where('siteId', '=', siteId)
      .where('toTime', '>', from)
      .orderBy('fromTime')
      .orderBy('toTime')
      .orderBy('availableKw'),
  );
}

export const loadLimits = async (db: Db, siteId: string, from: number = 0): Promise<Limit[]> =>
  (await limitsOfSites(db, [{ siteId, from }]))[0];

export async function replaceLimits(db: Db, siteId: string, limits: readonly Limit[]): Promise<void> {
  await db.transaction().execute(async (tx) => {
    await tx.deleteFrom('plantLimits').where('siteId', '=', siteId).execute();
    const rows = limits.map(({ from, to, availableKw }) => ({ siteId, fromTime: from, toTime: to, availableKw }));
    await insert(tx, 'plantLimits', rows, unlessPresent);
  });
}
