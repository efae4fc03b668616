import { chunks, remember } from '../src/base/collections.js';
import { TooLittleHistory } from '../src/base/errors.js';
import { DAY } from '../src/base/time.js';
import type { Site } from '../src/config/config.js';
import type { History } from '../src/forecasting/history/history.js';
import { type Archive, Composer, type Issue } from '../src/forecasting/issuing/compose.js';
import type { ModelSource } from '../src/forecasting/issuing/ladder.js';
import { type Role, roleName } from '../src/forecasting/roles.js';
import { lastDailyIssue, saveDaily } from '../src/store/daily.js';
import type { Db } from '../src/store/database.js';
import { saveForecasts } from '../src/store/forecasts.js';
import { loadHistory } from '../src/store/history.js';
import { currentModelId, modelById, type StoredModel } from '../src/store/models.js';
import { newestOutlook, saveOutlook } from '../src/store/outlooks.js';
import { pastForecasts } from '../src/store/past-forecasts.js';
import { pooledModelId } from '../src/store/pooled-models.js';
import { lastRetirement } from '../src/store/retirements.js';
import type { Context } from './stage.js';

/** A history holds every WRF variable from its first issue on, so one load serves only this long. */
const SPAN_OF_A_LOAD = 7 * DAY;

/** Makes issues from a history and the stored models. Live issues, revisions and hindcasts all come from here. */
export function issuerOf(
  { db, config }: Pick<Context, 'db' | 'config'>,
  history: History,
): (time: number, step: number) => Promise<Issue> {
  const { site } = history;
  const fleetIds = config.fleet.map(({ id }) => id);
  const composer = new Composer(history);
  const loaded = new Map<number, Promise<StoredModel | undefined>>();

  return async (time, step) => {
    const source = (idOf: (role: Role) => Promise<number | undefined>): ModelSource => {
      const ids = new Map<string, Promise<number | undefined>>();
      return async (role) => {
        const id = await remember(ids, roleName(role), () => idOf(role));
        const model = id === undefined ? undefined : await remember(loaded, id, () => modelById(db, id));
        return model && { id: model.id, model };
      };
    };
    const models = {
      own: source((role) => currentModelId(db, site.id, role, time)),
      pooled: source(async (role) => (await pooledModelId(db, fleetIds, role, time))?.id),
    };
    // What retired models issued says nothing of their successors, and is not to be kept to.
    const retiredAt = (await lastRetirement(db, site.id, time)) ?? -Infinity;
    const archive: Archive = {
      models,
      past: (product, grid, from, before) =>
        pastForecasts(db, site.id, product, grid, Math.max(from, retiredAt), before),
      lastDailyIssue: () => lastDailyIssue(db, site.id, time),
      async lastOutlookBasis() {
        const outlook = await newestOutlook(db, site, time);
        return outlook && outlook.issueTime >= retiredAt ? outlook.basis : undefined;
      },
    };
    return composer.issue(time, step, archive);
  };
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

export const saveIssue = (db: Db, siteId: string, issue: Issue, isHindcast: boolean): Promise<void> =>
  db.transaction().execute(async (tx) => {
    await saveForecasts(tx, siteId, issue.forecasts, isHindcast);
    await saveProducts(tx, siteId, issue, isHindcast);
  });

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
    const issue = issuerOf(
      context,
      await loadHistory(db, site, config.fleet, { from: some[0], asOf: some[some.length - 1], step }),
    );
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
