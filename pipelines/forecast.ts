import { unique } from '../src/base/collections.js';
import { ceilTo, formatTime, HOUR } from '../src/base/time.js';
import type { Site } from '../src/config/config.js';
import { type IssueRange, issueRange, missedSlots } from '../src/store/forecasts.js';
import { loadHistory } from '../src/store/history.js';
import { publishedForecasts, type RevisionRow } from '../src/store/revisions.js';
import { clearNews, hasIssuedLive, markIssuedLive } from '../src/store/sites.js';
import { exportIssue } from './export.js';
import { composeIssue, type Issue, issueHindcasts, saveIssue } from './issue.js';
import { revise } from './revise.js';
import { asOfHour, type Context, type Done } from './stage.js';

export interface Published extends Done {
  readonly forecasts: RevisionRow[];
}

/** Issues the current hour, or revises it if that is possible and better. `before` is what had been issued until now. */
async function publish(context: Context, site: Site, before: IssueRange): Promise<Published> {
  const { db, now, replay } = context;
  const time = asOfHour(context);
  const compose = async (): Promise<Issue> => {
    const history = await loadHistory(db, site, time, time, replay ? time : now);
    return composeIssue(db, history.asOf(time));
  };
  // A replay in order, at a site that never ran live, stands in for live operation. Any other past issue is hindsight.
  const isHindsight = (before.last ?? time) > time || (replay && (await hasIssuedLive(db, site.id)));
  // Before anything is read, so that what comes during this run calls for another.
  if (!isHindsight) await clearNews(db, site.id);

  const earlier = await publishedForecasts(db, site.id, time, time);
  let verb = 'kept';
  if (earlier.length === 0) {
    const issue = await compose();
    if (!replay) await markIssuedLive(db, site.id, time);
    await saveIssue(db, site.id, issue, isHindsight);
    verb = 'issued';
  } else if (!isHindsight && !earlier[0].isHindcast && (await revise(db, earlier, compose, now))) {
    verb = 'revised';
  }
  const forecasts = verb === 'kept' ? earlier : await publishedForecasts(db, site.id, time, time);
  const methods = unique(forecasts.map(({ method }) => method)).join(' and ');
  return { forecasts, summary: `${verb} ${formatTime(time)} by ${methods}` };
}

async function exportIfLive({ config }: Context, { forecasts }: Published, before: IssueRange): Promise<void> {
  const [{ isHindcast, issueTime }] = forecasts;
  if (!config.export || isHindcast) return;
  await exportIssue(config.export.dir, forecasts, { asLatest: issueTime >= (before.last ?? issueTime) });
}

/** Issues and exports the forecasts for the current hour. */
export async function forecast(context: Context, site: Site): Promise<Published> {
  const before = await issueRange(context.db, site.id);
  const published = await publish(context, site, before);
  await exportIfLive(context, published, before);
  return published;
}

async function catchUp(context: Context, site: Site, { firstLive }: IssueRange): Promise<number> {
  const { db, config } = context;
  const time = asOfHour(context);
  const from = Math.max(firstLive ?? time, ceilTo(time - config.schedule.catchUp, HOUR));
  return issueHindcasts(db, site, await missedSlots(db, site.id, from, time - HOUR));
}

/** The current hour first, since someone is waiting for it; then the hours missed in downtime, as hindcasts. */
export async function forecastAndCatchUp(context: Context, site: Site): Promise<Done> {
  const before = await issueRange(context.db, site.id);
  const published = await publish(context, site, before);
  const [exported] = await Promise.allSettled([exportIfLive(context, published, before)]);
  const missed = await catchUp(context, site, before);
  if (exported.status === 'rejected') throw exported.reason;
  return { summary: missed > 0 ? `${published.summary}; caught up ${missed} missed hours` : published.summary };
}
