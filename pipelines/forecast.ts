import { unique } from '../src/base/collections.js';
import { ceilTo, DAY, formatTime, HOUR } from '../src/base/time.js';
import type { Site } from '../src/config/config.js';
import { dailyIsDue, issueDaily } from '../src/forecasting/issuing/daily.js';
import { LOOKBACK } from '../src/forecasting/history/history.js';
import { issueForecasts, type ModelSource } from '../src/forecasting/issuing/issue.js';
import { lastDailyIssue, pastDailyHours, saveDaily } from '../src/store/daily.js';
import type { Db } from '../src/store/database.js';
import {
  type ForecastRow,
  forecastsIssued,
  issueRange,
  missedSlots,
  pastEstimates,
  saveForecasts,
} from '../src/store/forecasts.js';
import { loadHistory } from '../src/store/history.js';
import { currentModel } from '../src/store/models.js';
import { hasIssuedLive, markIssuedLive } from '../src/store/sites.js';
import { exportIssue } from './export.js';
import { asOfHour, type Context, type Done } from './stage.js';

async function issue(db: Db, site: Site, time: number, isHindcast: boolean): Promise<void> {
  const known = (await loadHistory(db, site, time, time)).asOf(time);
  const models: ModelSource = async (role) => {
    const model = await currentModel(db, site.id, role, time);
    return model && { id: model.id, model };
  };
  const since = time - LOOKBACK - 2 * DAY;
  const forecasts = await issueForecasts(known, models, await pastEstimates(db, site.id, since, time));
  const dailyDue = dailyIsDue(site, time, await lastDailyIssue(db, site.id, time));
  const daily = dailyDue ? await issueDaily(known, models, await pastDailyHours(db, site.id, since, time)) : [];
  await db.transaction().execute(async (tx) => {
    await saveForecasts(tx, site.id, forecasts, isHindcast);
    await saveDaily(tx, site.id, daily, isHindcast);
  });
}

/** Issues the forecasts for the current hour, unless they exist. */
export async function forecast(context: Context, site: Site): Promise<Done & { forecasts: ForecastRow[] }> {
  const [{ db, config, replay }, time] = [context, asOfHour(context)];
  let forecasts = await forecastsIssued(db, site.id, time, time);
  if (forecasts.length === 0) {
    // A replay in order, at a site that never ran live, stands in for live operation. Any other past issue is hindsight.
    const afterTheFact = replay && (await hasIssuedLive(db, site.id));
    if (!replay) await markIssuedLive(db, site.id);
    await issue(db, site, time, afterTheFact || ((await issueRange(db, site.id)).last ?? time) > time);
    forecasts = await forecastsIssued(db, site.id, time, time);
  }
  if (config.export && !forecasts[0].isHindcast) await exportIssue(config.export.dir, forecasts);
  return {
    forecasts,
    summary: `issued ${formatTime(time)} by ${unique(forecasts.map(({ method }) => method)).join(' and ')}`,
  };
}

/** The current hour first, since someone is waiting for it; then the hours missed in downtime, as hindcasts. */
export async function forecastAndCatchUp(context: Context, site: Site): Promise<Done> {
  const [{ db, config }, time] = [context, asOfHour(context)];
  const { summary } = await forecast(context, site);
  const { first } = await issueRange(db, site.id);
  const missed = await missedSlots(
    db,
    site.id,
    Math.max(first ?? time, ceilTo(time - config.schedule.catchUp, HOUR)),
    time - HOUR,
  );
  for (const slot of missed) await issue(db, site, slot, true);
  return { summary: missed.length > 0 ? `${summary}; caught up ${missed.length} missed hours` : summary };
}
