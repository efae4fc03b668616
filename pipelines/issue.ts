import { chunks } from '../src/base/collections.js';
import { TooLittleHistory } from '../src/base/errors.js';
import { DAY } from '../src/base/time.js';
import type { Site } from '../src/config/config.js';
import { type Known, LOOKBACK } from '../src/forecasting/history/history.js';
import { type DailyForecast, dailyIsDue, issueDaily } from '../src/forecasting/issuing/daily.js';
import { type Forecast, issueForecasts, type ModelSource } from '../src/forecasting/issuing/issue.js';
import { lastDailyIssue, pastDailyHours, saveDaily } from '../src/store/daily.js';
import type { Db } from '../src/store/database.js';
import { pastEstimates, saveForecasts } from '../src/store/forecasts.js';
import { loadHistory } from '../src/store/history.js';
import { currentModel } from '../src/store/models.js';
import { lastRetirement } from '../src/store/retirements.js';

export interface Issue {
  readonly forecasts: readonly Forecast[];
  /** Empty unless the daily product is due. */
  readonly daily: readonly DailyForecast[];
}

/** A history holds every WRF variable from its first issue on, so one load serves only this many issues. */
const ISSUES_PER_LOAD = 7 * 24;

/** What the stored models make of what is known. Live issues, revisions and hindcasts all come from here. */
export async function composeIssue(db: Db, known: Known): Promise<Issue> {
  const { site, time } = known;
  const models: ModelSource = async (role) => {
    const model = await currentModel(db, site.id, role, time);
    return model && { id: model.id, model };
  };
  // The errors of retired models say nothing of how wide their successors' bands should be.
  const since = Math.max(time - LOOKBACK - 2 * DAY, (await lastRetirement(db, site.id, time)) ?? -Infinity);
  const forecasts = await issueForecasts(known, models, await pastEstimates(db, site.id, since, time));
  if (!dailyIsDue(site, time, await lastDailyIssue(db, site.id, time))) return { forecasts, daily: [] };
  return { forecasts, daily: await issueDaily(known, models, await pastDailyHours(db, site.id, since, time)) };
}

export const saveIssue = (db: Db, siteId: string, { forecasts, daily }: Issue, isHindcast: boolean): Promise<void> =>
  db.transaction().execute(async (tx) => {
    await saveForecasts(tx, siteId, forecasts, isHindcast);
    await saveDaily(tx, siteId, daily, isHindcast);
  });

/** Issues each of these past times, oldest first, from what was known then. Returns how many had history enough. */
export async function issueHindcasts(db: Db, site: Site, times: readonly number[]): Promise<number> {
  let issued = 0;
  for (const some of chunks(times, ISSUES_PER_LOAD)) {
    const history = await loadHistory(db, site, some[0], some[some.length - 1]);
    for (const time of some) {
      try {
        await saveIssue(db, site.id, await composeIssue(db, history.asOf(time)), true);
        issued++;
      } catch (error) {
        if (!(error instanceof TooLittleHistory)) throw error;
      }
    }
  }
  return issued;
}
