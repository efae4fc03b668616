import type { Loss } from '../../forecasting/losses/loss.js';
import type { SettledLosses } from '../../forecasting/losses/loss-tracker.js';
import type { Db } from '../database.js';
import { insert, unlessPresent } from '../sql/insert.js';
import { rowsByKey } from '../sql/query-by-key.js';
import { at } from '../sql/values.js';
import type { SiteSpan } from './periods.js';

/** The settled losses that begin in each span, in time order. */
export function loadLosses(db: Db, spans: readonly SiteSpan[]): Promise<Loss[][]> {
  const keys = spans.map(({ siteId, from, to }) => ({ siteId, from: new Date(from), to: new Date(to) }));
  return rowsByKey(db, keys, ({ siteId, from, to }) =>
    db
      .selectFrom('plantLosses')
      .select(['fromTime as from', 'toTime as to', 'share', 'since', 'isSteady'])
      .where('siteId', '=', siteId)
      .where((eb) => eb.between('fromTime', from, to))
      .orderBy('fromTime'),
  );
}

/** Deletes the losses that reach past `since`, or all. The next training finds those that still hold. */
export async function deleteLosses(db: Db, siteId: string, since = -Infinity): Promise<void> {
  await db
    .deleteFrom('plantLosses')
    .where('siteId', '=', siteId)
    .where('toTime', '>', at(Math.max(0, since)))
    .execute();
}

/** Replaces the losses of those days. */
export async function saveLosses(db: Db, siteId: string, { from, until, losses }: SettledLosses): Promise<void> {
  const rows = losses.map(({ from: fromTime, to: toTime, ...rest }) => ({ siteId, fromTime, toTime, ...rest }));
  await db.transaction().execute(async (tx) => {
    await tx
      .deleteFrom('plantLosses')
      .where('siteId', '=', siteId)
      .where('fromTime', '>=', at(from))
      .where('fromTime', '<', at(until))
      .execute();
    // A training and an issue may save the same day at once.
    await insert(tx, 'plantLosses', rows, unlessPresent);
  });
}
