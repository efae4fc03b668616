import { without } from '../../base/collections.js';
import { MINUTE } from '../../base/time.js';
import type { Outlook } from '../../forecasting/issuing/outlook.js';
import type { OutlookOutcome } from '../../forecasting/scoring/outcomes.js';
import type { SiteSettings } from '../../forecasting/settings.js';
import type { Db } from '../database.js';
import type { Uncalibrated } from './forecasts.js';
import { insert, unlessPresent } from '../sql/insert.js';
import { newestIssueTime } from './newest-issue-time.js';
import { at, nullsToNaN } from '../sql/values.js';

/** A row of the view `outlook_forecasts`. */
export interface OutlookRow extends Omit<
  OutlookOutcome,
  Uncalibrated | 'inputs' | 'modelId' | 'powerModelId' | 'smartPersistenceKw'
> {
  readonly siteId: string;
}

/** Like a forecast, a second outlook for the same issue is dropped. */
export async function saveOutlook(
  db: Db,
  siteId: string,
  { periods, ...outlook }: Outlook,
  isHindcast: boolean,
): Promise<void> {
  const saved = await insert(db, 'outlooks', [{ siteId, isHindcast, ...outlook }], (query) =>
    unlessPresent(query).returning('step'),
  );
  if (saved.length === 0) return;
  const { issueTime, step } = outlook;
  await insert(
    db,
    'outlookPeriods',
    periods.map((period) => ({ siteId, issueTime, step, ...without(period, 'inputs') })),
  );
}

type Site = Pick<SiteSettings, 'id' | 'step'>;

/** The periods of the newest outlook at `asOf`, beside what has been measured since. */
export async function currentOutlook(db: Db, site: Site, asOf: number): Promise<OutlookRow[]> {
  const newest = await newestIssueTime(db, 'outlooks', site.id, site.step, asOf).executeTakeFirst();
  if (!newest) return [];
  const rows = await db
    .selectFrom('outlookForecasts')
    .selectAll()
    .where((eb) => eb.and({ siteId: site.id, stepMinutes: site.step / MINUTE }))
    .where('issueTime', '=', at(newest.issueTime))
    .orderBy('validTime')
    .execute();
  return nullsToNaN(rows, ['plantState', 'powerMethod']).map((row) => ({ ...row, step: site.step }));
}
