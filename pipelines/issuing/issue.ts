import { chunks } from '../../src/base/collections.js';
import { TooLittleHistory } from '../../src/base/errors.js';
import { DAY } from '../../src/base/time.js';
import type { Site } from '../../src/config/config.js';
import type { History } from '../../src/forecasting/history/history.js';
import { Composer, type Issue } from '../../src/forecasting/issuing/compose.js';
import { saveDaily } from '../../src/store/issues/daily.js';
import type { Db } from '../../src/store/database.js';
import { saveForecasts } from '../../src/store/issues/forecasts.js';
import { loadHistory } from '../../src/store/load-history.js';
import { saveOutlook } from '../../src/store/issues/outlooks.js';
import { loadArchives, type LoadedModels } from './archives.js';
import type { Context } from '../stage.js';

/** A history holds every WRF variable from its first issue on, so one load serves only this long. */
const SPAN_OF_A_LOAD = 7 * DAY;

/** Makes one site's issues, at any times that its history covers. */
export function issuerOf(
  context: Pick<Context, 'db' | 'config'>,
  history: History,
): (time: number, step: number) => Promise<Issue> {
  const { site } = history;
  const composer = new Composer(history);
  const models: LoadedModels = new Map();
  return async (time, step) =>
    composer.issue(time, step, (await loadArchives(context, [site], time, step))(site, models));
}

/** The daily product and the outlook, where the issue has them. */
export async function saveProducts(
  db: Db,
  siteId: string,
  { daily, outlook }: Issue,
  isHindcast: boolean,
): Promise<void> {
  await saveDaily(db, siteId, daily, isHindcast);
  if (outlook) await saveOutlook(db, siteId, outlook, isHindcast);
}

/** All or nothing. */
export async function saveIssue(db: Db, siteId: string, issue: Issue, isHindcast: boolean): Promise<void> {
  const hasProducts = issue.daily.length > 0 || issue.outlook !== undefined;
  if (hasProducts && !db.isTransaction)
    return db.transaction().execute((tx) => saveIssue(tx, siteId, issue, isHindcast));
  await saveForecasts(db, siteId, issue.forecasts, isHindcast);
  if (hasProducts) await saveProducts(db, siteId, issue, isHindcast);
}

/** Issues each of these past times, oldest first, from what was known then. Returns how many had history enough. */
export async function issueHindcasts(
  context: Context,
  site: Site,
  step: number,
  times: readonly number[],
): Promise<number> {
  const { db, config } = context;
  let issued = 0;
  for (const some of chunks(times, SPAN_OF_A_LOAD / step)) {
    const window = { from: some[0], asOf: some[some.length - 1], step };
    const issue = issuerOf(context, await loadHistory(db, site, config.fleet, window));
    for (const time of some) {
      try {
        await saveIssue(db, site.id, await issue(time, step), true);
        issued++;
      } catch (error) {
        if (!(error instanceof TooLittleHistory)) throw error;
      }
    }
  }
  return issued;
}
