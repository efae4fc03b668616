import { unique } from '../src/base/collections.js';
import { ceilTo, floorTo, formatTime, HOUR } from '../src/base/time.js';
import type { Site } from '../src/config/config.js';
import type { Issue } from '../src/forecasting/issuing/compose.js';
import { horizonsOf } from '../src/forecasting/roles.js';
import { type IssueRange, issueRange, missedSlots } from '../src/store/forecasts.js';
import { loadHistory } from '../src/store/history.js';
import { publishedForecasts, type RevisionRow } from '../src/store/revisions.js';
import { clearNews, hasIssuedLive, markIssuedLive } from '../src/store/sites.js';
import { exportIssue } from './export.js';
import { issueHindcasts, issuerOf, saveIssue } from './issue.js';
import { revise } from './revise.js';
import type { Context, Done } from './stage.js';

export interface Published extends Done {
  readonly forecasts: RevisionRow[];
}

/** Issues the current period, or revises it if that is possible and better. `before` is what had been issued until now. */
async function publish(context: Context, site: Site, step: number, before: IssueRange): Promise<Published> {
  const { db, config, now, replay } = context;
  const time = floorTo(now, step);
  const compose = async (): Promise<Issue> => {
    const history = await loadHistory(db, site, config.fleet, {
      from: time,
      asOf: time,
      runsBy: replay ? time : now,
      step,
    });
    return issuerOf(context, history)(time, step);
  };
  const published = (): Promise<RevisionRow[]> =>
    publishedForecasts(db, site.id, time, time, { step, last: horizonsOf(site, step).length });
  // A replay in order, at a site that never ran live, stands in for live operation. Any other past issue is hindsight.
  const isHindsight = (before.last ?? time) > time || (replay && (await hasIssuedLive(db, site.id)));
  // Before anything is read, so that what comes during this run calls for another.
  if (!isHindsight) await clearNews(db, site.id, step);

  const earlier = await published();
  let verb = 'kept';
  if (earlier.length === 0) {
    const issue = await compose();
    if (!replay) await markIssuedLive(db, site.id, time);
    await saveIssue(db, site.id, issue, isHindsight);
    verb = 'issued';
  } else if (!isHindsight && !earlier[0].isHindcast && (await revise(db, earlier, compose, now))) {
    verb = 'revised';
  }
  const forecasts = verb === 'kept' ? earlier : await published();
  const methods = unique(forecasts.map(({ method }) => method)).join(' and ');
  return { forecasts, summary: `${verb} ${formatTime(time)} by ${methods}` };
}

async function exportIfLive(
  { db, config }: Context,
  site: Site,
  { forecasts }: Published,
  before: IssueRange,
): Promise<void> {
  const [{ isHindcast, issueTime }] = forecasts;
  if (!config.export || isHindcast) return;
  await exportIssue(db, config.export.dir, site, forecasts, issueTime >= (before.last ?? issueTime));
}

/** Issues and exports the current forecasts on one grid. */
export async function forecast(context: Context, site: Site, step: number = HOUR): Promise<Published> {
  const before = await issueRange(context.db, site.id, step);
  const published = await publish(context, site, step, before);
  await exportIfLive(context, site, published, before);
  return published;
}

async function catchUp(context: Context, site: Site, step: number, { firstLive }: IssueRange): Promise<number> {
  const { db, config, now } = context;
  const time = floorTo(now, step);
  const from = Math.max(firstLive ?? time, ceilTo(time - config.schedule.catchUp, step));
  return issueHindcasts(context, site, step, await missedSlots(db, site.id, step, from, time - step));
}

/** The current period first, since someone is waiting for it; then those missed in downtime, as hindcasts. */
export async function forecastAndCatchUp(context: Context, site: Site, step: number = HOUR): Promise<Done> {
  const before = await issueRange(context.db, site.id, step);
  const published = await publish(context, site, step, before);
  const [exported] = await Promise.allSettled([exportIfLive(context, site, published, before)]);
  const missed = await catchUp(context, site, step, before);
  if (exported.status === 'rejected') throw exported.reason;
  if (missed === 0) return { summary: published.summary };
  return { summary: `${published.summary}; caught up ${missed} missed ${step === HOUR ? 'hours' : 'steps'}` };
}
