import type { Expression, SelectQueryBuilder } from 'kysely';
import type { Db } from '../database.js';
import type { Schema } from '../schema/schema.js';
import { at } from '../sql/values.js';

/** A query for the time of a site's newest issue on one grid. It gives no row if there is none. */
export const newestIssueTime = (
  db: Db,
  table: 'forecasts' | 'outlooks',
  siteId: string | Expression<string>,
  step: number | Expression<number>,
  asOf: number,
): SelectQueryBuilder<Schema, 'forecasts' | 'outlooks', { issueTime: number }> =>
  db
    .selectFrom(table)
    .select('issueTime')
    .where('siteId', '=', siteId)
    .where('step', '=', step)
    .where('issueTime', '<=', at(asOf))
    .orderBy('issueTime', 'desc')
    .limit(1);
