import { sql } from 'kysely';
import type { Db } from '../database.js';
import { at } from '../sql/values.js';
import { ALL_STEPS } from './load-issues.js';

export interface EarlierStep {
  readonly step: number;
  /** The last issue at it. */
  readonly issueTime: number;
}

/** The steps that a site had before its present one, newest first, as far back as `from`. */
export async function loadEarlierSteps(
  db: Db,
  site: { id: string; step: number },
  from: number,
): Promise<EarlierStep[]> {
  const found: (EarlierStep & { storedAt: string })[] = [];
  for (;;) {
    const later = found.at(-1);
    let query = db
      .selectFrom('issues')
      .select(['step', 'issueTime', sql<string>`created_at::text`.as('storedAt')])
      .where('siteId', '=', site.id)
      .where('product', '=', sql.lit('forecast' as const))
      .where(
        'step',
        'in',
        ALL_STEPS.filter((step) => step !== (later ?? site).step),
      )
      .where('ownPeriods', '>', 0)
      .where('issueTime', '>=', at(from));
    // A new step is given hindcasts of times at which the site still had the old one.
    if (later)
      query = query.where('issueTime', '<', at(later.issueTime)).where(sql<boolean>`created_at <= ${later.storedAt}`);
    const earlier = await query.orderBy('issueTime', 'desc').limit(1).executeTakeFirst();
    if (!earlier) return found;
    found.push(earlier);
  }
}
