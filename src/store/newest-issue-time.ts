import type { AliasedExpression, Expression } from 'kysely';
import type { Db } from './database.js';
import { at } from './values.js';

/** For a lateral join, as `newest`: the time of a site's newest issue on one grid. No row if there is none. */
export const newestIssueTime = (
  db: Db,
  table: 'forecasts' | 'outlooks',
  siteId: Expression<string>,
  step: number | Expression<number>,
  asOf: number,
): AliasedExpression<{ issueTime: number }, 'newest'> =>
  db
    .selectFrom(table)
    .select('issueTime')
    .where('siteId', '=', siteId)
    .where('step', '=', step)
    .where('issueTime', '<=', at(asOf))
    .orderBy('issueTime', 'desc')
    .limit(1)
    .as('newest');
