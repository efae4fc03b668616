import { ceilTo } from '../../base/time.js';
import type { SiteSettings } from '../../forecasting/settings.js';
import { rowsByKey, siteKeys } from '../sql/query-by-key.js';
import type { Db } from '../database.js';
import { isRetired } from '../models/generations.js';
import { newestIssueTime } from './newest-issue-time.js';
import { at } from '../sql/values.js';

/** What a site has issued on one grid. */
export interface IssueRange {
  /** The first issue that is no hindcast. */
  readonly firstLive: number | null;
  readonly last: number | null;
  /** Whether it has ever issued on the real clock. */
  readonly issuedLive: boolean;
  /** The issues since the first live one, within the span that was asked for. */
  readonly count: number;
}

export async function issueRanges(
  db: Db,
  sites: readonly { id: string }[],
  step: number,
  from: number,
  before: number,
): Promise<IssueRange[]> {
  const found = await rowsByKey(db, siteKeys(sites), ({ siteId }) => {
    const issues = db.selectFrom('forecasts').where('siteId', '=', siteId).where('step', '=', step);
    const times = issues.select('issueTime').limit(1);
    const firstLive = times.where('horizon', '=', 1).where('isHindcast', '=', false).orderBy('issueTime');
    return db
      .selectFrom('sites')
      .where('id', '=', siteId)
      .leftJoinLateral(firstLive.as('live'), (join) => join.onTrue())
      .select((eb) => [
        'issuedLive',
        'live.issueTime as firstLive',
        times.orderBy('issueTime', 'desc').as('last'),
        issues
          .select(({ fn }) => fn.countAll<number>().as('count'))
          .where('horizon', '=', 1)
          // Said, so that the index of issues can be entered at a time.
          .where('isHindcast', 'in', [false, true])
          .where('issueTime', '>=', at(ceilTo(from, step)))
          .where('issueTime', '>=', eb.ref('live.issueTime'))
          .where('issueTime', '<', at(before))
          .$asScalar()
          .as('count'),
      ]);
  });
  return found.map(([range = { firstLive: null, last: null, issuedLive: false, count: 0 }]) => range);
}

/** What an issue must know of a site's earlier products. */
export interface ProductMarks {
  /** When its models were last retired. */
  readonly retiredAt: number | null;
  /** A retired model's product does not count, so its successor issues another. */
  readonly lastDaily: number | null;
  /** Of the newest outlook at its own step. */
  readonly outlookTime: number | null;
  readonly outlookBasis: string | null;
}

export async function productMarks(db: Db, sites: readonly SiteSettings[], asOf: number): Promise<ProductMarks[]> {
  const keys = sites.map(({ id, step }) => ({ siteId: id, step }));
  const found = await rowsByKey(db, keys, ({ siteId, step }) => {
    const outlookTime = newestIssueTime(db, 'outlooks', siteId, step, asOf);
    const outlook = db
      .selectFrom('outlooks')
      .where((eb) => eb.and({ siteId, step }))
      .where('issueTime', '=', outlookTime);
    return db.selectNoFrom([
      db
        .selectFrom('retirements')
        .select(({ fn }) => fn.max('retiredAt').as('last'))
        .where('siteId', '=', siteId)
        .where('retiredAt', '<=', at(asOf))
        .as('retiredAt'),
      db
        .selectFrom('dailyForecasts')
        .select('issueTime')
        .where('siteId', '=', siteId)
        .where('issueTime', '<=', at(asOf))
        .where((eb) => eb.not(isRetired(eb.ref('dailyForecasts.modelId'))))
        .orderBy('issueTime', 'desc')
        .limit(1)
        .as('lastDaily'),
      outlookTime.as('outlookTime'),
      outlook.select('basis').as('outlookBasis'),
    ]);
  });
  return found.map(([marks]) => marks);
}
