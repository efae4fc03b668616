import { unique } from '../../src/base/collections.js';
import { ceilTo, floorTo, formatTime, HOUR } from '../../src/base/time.js';
import type { Site } from '../../src/config/config.js';
import { Composer, type Issue } from '../../src/forecasting/issuing/compose.js';
import { horizonsOf } from '../../src/forecasting/roles.js';
import type { Db } from '../../src/store/database.js';
import { missedSlots } from '../../src/store/issues/forecasts.js';
import { storeTogether } from '../../src/store/sql/shared-statements.js';
import { loadHistories } from '../../src/store/load-history.js';
import { type IssueRange, issueRanges } from '../../src/store/issues/issue-marks.js';
import { publishedForecasts, type RevisionRow } from '../../src/store/issues/revisions.js';
import { clearNews, markIssuedLive } from '../../src/store/sites/sites.js';
import { exportIssue } from '../exports/site-files.js';
import { issueHindcasts, saveIssue } from './issue.js';
import { loadArchives } from './archives.js';
import { revise } from './revise.js';
import { type BatchWork, type Context, type Done, forEach, succeeded } from '../stage.js';

export interface Published extends Done {
  readonly forecasts: RevisionRow[];
}

/** One site's part in the issue of a batch. */
interface Turn {
  readonly site: Site;
  readonly step: number;
  readonly time: number;
  /** What it had issued until now. */
  readonly before: IssueRange;
  readonly isHindsight: boolean;
  readonly compose: () => Promise<Issue>;
}

/** Reads all that the sites need for the current period on one grid. */
async function turnsOf(context: Context, sites: readonly Site[], step: number): Promise<(site: Site) => Turn> {
  const { db, config, now, replay } = context;
  const time = floorTo(now, step);
  const ranges = await issueRanges(db, sites, step, time - config.schedule.catchUp, time);
  // A replay in order, at a site that never ran live, stands in for live operation. Any other past issue is hindsight.
  const hindsight = ranges.map(({ last, issuedLive }) => (last ?? time) > time || (replay && issuedLive));
  const live = sites.filter((_, i) => !hindsight[i]).map(({ id }) => id);
  // Before anything is read, so that what comes during this run calls for another.
  await clearNews(db, live, step);
  const limitsBy = replay && hindsight.includes(true) ? time : now;
  const window = { from: time, asOf: time, runsBy: replay ? time : now, limitsBy, step };
  const historyOf = await loadHistories(db, sites, config.fleet, window);
  const archiveOf = await loadArchives(context, sites, time, step);
  return (site) => {
    const place = sites.indexOf(site);
    const compose = (): Promise<Issue> => new Composer(historyOf(site)).issue(time, step, archiveOf(site));
    return { site, step, time, before: ranges[place], isHindsight: hindsight[place], compose };
  };
}

const published = ({ db }: Context, { site, step, time }: Turn): Promise<RevisionRow[]> =>
  publishedForecasts(db, site.id, time, time, { step, last: horizonsOf(site, step).length });

interface Draft {
  readonly summary: string;
  /** Stores a first issue. A revision has been stored already. */
  readonly store: (db: Db) => Promise<void>;
}

/** Makes the current period's issue, or revises it if that is possible and better, and says which it did. */
async function draftOf(context: Context, turn: Turn): Promise<Draft> {
  const { db, now, replay } = context;
  const { site, time, before, isHindsight, compose } = turn;
  const summary = (verb: string, forecasts: readonly { method: string }[]): string =>
    `${verb} ${formatTime(time)} by ${unique(forecasts.map(({ method }) => method)).join(' and ')}`;

  const earlier = (before.last ?? -Infinity) < time ? [] : await published(context, turn);
  if (earlier.length === 0) {
    const issue = await compose();
    if (!replay && !before.issuedLive) await markIssuedLive(db, site.id, time);
    return {
      summary: summary('issued', issue.forecasts),
      store: (into) => saveIssue(into, site.id, issue, isHindsight),
    };
  }
  const isRevised = !isHindsight && !earlier[0].isHindcast && (await revise(db, earlier, compose, now));
  const words = isRevised ? summary('revised', await published(context, turn)) : summary('kept', earlier);
  return { summary: words, store: () => Promise.resolve() };
}

async function exportIfLive({ db, config }: Context, { site, before }: Turn, forecasts: RevisionRow[]): Promise<void> {
  const [{ isHindcast, issueTime }] = forecasts;
  if (!config.export || isHindcast) return;
  await exportIssue(db, config.export.dir, site, forecasts, issueTime >= (before.last ?? issueTime));
}

/** Issues and exports the current forecasts on one grid. */
export async function forecast(context: Context, site: Site, step: number = HOUR): Promise<Published> {
  const turn = (await turnsOf(context, [site], step))(site);
  const { summary, store } = await draftOf(context, turn);
  await store(context.db);
  const forecasts = await published(context, turn);
  await exportIfLive(context, turn, forecasts);
  return { summary, forecasts };
}

async function catchUp(context: Context, { site, step, time, before }: Turn): Promise<number> {
  const from = Math.max(before.firstLive ?? time, ceilTo(time - context.config.schedule.catchUp, step));
  if (before.count * step >= time - from) return 0;
  return issueHindcasts(context, site, step, await missedSlots(context.db, site.id, step, from, time - step));
}

/** Every site's current period first, since someone is waiting for it; then those missed in downtime, as hindcasts. */
export const forecastAndCatchUp =
  (step: number): BatchWork =>
  async (context, sites) => {
    const turnOf = await turnsOf(context, sites, step);
    const draftAt = await forEach(sites, (site) => draftOf(context, turnOf(site)));
    const areStored =
      sites.length > 1 && (await storeTogether(context.db, await succeeded(sites, draftAt), context.log));
    const resultOf = await forEach(sites, async (site) => {
      const turn = turnOf(site);
      const { summary, store } = await draftAt(site);
      if (!areStored) await store(context.db);
      const exporting =
        context.config.export && published(context, turn).then((rows) => exportIfLive(context, turn, rows));
      const [exported] = await Promise.allSettled([exporting]);
      return { turn, summary, exported };
    });
    return async (own, site) => {
      const { turn, summary, exported } = await resultOf(site);
      const missed = await catchUp(own, turn);
      if (exported.status === 'rejected') throw exported.reason;
      if (missed === 0) return { summary };
      return { summary: `${summary}; caught up ${missed} missed ${step === HOUR ? 'hours' : 'steps'}` };
    };
  };
