import { groupBy } from '../../base/collections.js';
import { mergeWarnings, type Warning } from '../../stations/warnings.js';
import type { Db } from '../database.js';
import { insert } from '../sql/insert.js';
import { anyOf, at } from '../sql/values.js';

export async function replaceWarnings(
  db: Db,
  siteId: string,
  monthStart: number,
  warnings: readonly Warning[],
): Promise<void> {
  await db.deleteFrom('siteWarnings').where('siteId', '=', siteId).where('monthStart', '=', at(monthStart)).execute();
  await insert(
    db,
    'siteWarnings',
    warnings.map(({ kind, from, to, message }) => ({ siteId, monthStart, kind, fromTime: from, toTime: to, message })),
  );
}

export async function loadWarnings(db: Db, siteIds: readonly string[], asOf: number): Promise<Map<string, Warning[]>> {
  const rows = await db
    .selectFrom('siteWarnings')
    .select(['siteId', 'kind', 'fromTime as from', 'toTime as to', 'message'])
    .where('siteId', '=', anyOf(siteIds))
    .where('fromTime', '<=', at(asOf))
    .execute();
  const bySite = [...groupBy(rows, ({ siteId }) => siteId)];
  return new Map(
    bySite.map(([siteId, some]) => [
      siteId,
      mergeWarnings(some.map(({ kind, from, to, message }) => ({ kind, from, to, message }))),
    ]),
  );
}
