import { groupBy, remember } from '../../src/base/collections.js';
import { floorTo, HOUR, MINUTE } from '../../src/base/time.js';
import { type Config, hasPublicFeed, type Site } from '../../src/config/config.js';
import { latestSlot } from '../../src/config/cron.js';
import { sharingFeeds } from '../../src/sources/sharing.js';
import { backlogs } from '../../src/store/backlog.js';
import type { Db } from '../../src/store/database.js';
import { latestRuns, type Stage, type StageRun } from '../../src/store/stage-runs.js';
import { lastGate } from '../day-ahead.js';

export interface Job {
  readonly stage: Stage | 'alert';
  readonly siteIds: readonly string[];
  readonly slot: number;
}

/** How long a forecast waits for its fresh ingest before it goes out without it. */
const INGEST_GRACE = 2 * MINUTE;

/** For selection and training, an ingest this much before its slot will do, so a schedule of seconds cannot starve them. */
const FRESH = MINUTE;

const FEEDS = ['ingest', 'ingest_nwp'] as const;

const RETRY_AFTER: Readonly<Record<Stage, number>> = {
  ingest: 5 * MINUTE,
  ingest_nwp: 5 * MINUTE,
  archive: 15 * MINUTE,
  forecast: MINUTE,
  forecast_steps: MINUTE,
  day_ahead: MINUTE,
  verify: 5 * MINUTE,
  train: 5 * MINUTE,
  select: 5 * MINUTE,
  backfill: 5 * MINUTE,
};

/**
 * Whether a stage owes its slot, given its last run. Work is owed until a run has finished it, so whatever is lost
 * (a tick, a queued job, a worker, the database) is found and queued again. `again` says that the stage has new
 * work within the slot.
 */
export function isOwed(last: StageRun | undefined, slot: number, now: number, again: boolean = false): boolean {
  if (!last || last.outcome === 'interrupted') return true;
  if (last.outcome === 'running') return false;
  if (last.slot < slot) return true;
  if (last.outcome === 'failed') return now - last.startedAt >= RETRY_AFTER[last.stage];
  if (again) return true;
  return last.outcome === 'waiting' && floorTo(now, HOUR) > last.startedAt;
}

/** A forecast job left in the queue through downtime would go out before the new hour's ingest. */
export const isOutdated = (slot: number, newestSlot: number, step: number = HOUR): boolean =>
  floorTo(slot, step) < floorTo(newestSlot, step);

/** The latest time at which a site's step forecast fell due. */
export const stepSlot = ({ schedule }: Config, { step }: Site, time: number): number =>
  floorTo(time - schedule.stepDelay, step) + schedule.stepDelay;

type RunOf = (stage: Stage) => StageRun | undefined;

/** The time up to which forecast slots need not wait for a feed: it has been read for them, or has had its chance. */
function readUpTo(last: StageRun | undefined, finished: StageRun | undefined, now: number, upSince: number): number {
  const isStalled = last?.outcome === 'running' && now - last.startedAt >= INGEST_GRACE;
  if (isStalled) return now;
  const overdue = now - upSince >= INGEST_GRACE ? now - INGEST_GRACE : -Infinity;
  return Math.min(now, Math.max(finished?.slot ?? -Infinity, overdue));
}

/** Whether selection and training have all that a feed can give. One that keeps failing slowly is not waited for. */
function isIngested(finished: StageRun | undefined, ingestSlot: number, upSince: number): boolean {
  if (!finished) return false;
  return finished.slot >= ingestSlot - FRESH || (finished.outcome === 'failed' && finished.startedAt >= upSince);
}

function runFinder(runs: readonly StageRun[]): (site: Site) => RunOf {
  const bySite = groupBy(runs, ({ siteId }) => siteId);
  return (site) => (stage) => bySite.get(site.id)?.find((run) => run.stage === stage);
}

/** `upSince` is when this process started: after downtime a slot is long past, yet its ingest deserves its chance. */
export async function dueJobs(
  db: Db,
  config: Config,
  sites: readonly Site[],
  now: number,
  upSince: number,
): Promise<Job[]> {
  const ids = sites.map(({ id }) => id);
  const lastAt = runFinder(await latestRuns(db, ids));
  const finishedAt = runFinder(await latestRuns(db, ids, { stages: FEEDS, finished: true }));
  const backlog = await backlogs(db, ids, now);
  const slots = new Map<string, number>();
  const slotOf = (cron: string, time: number = now): number =>
    remember(slots, `${time} ${cron}`, () => latestSlot(cron, time));

  const jobs: Job[] = [];
  const ingestSlot = Math.max(slotOf(config.schedule.ingest), slotOf(config.schedule.forecast));
  const hasIngested = (site: Site): boolean =>
    FEEDS.every((stage) => isIngested(finishedAt(site)(stage), ingestSlot, upSince));
  /** The sites whose archive is being fetched, or is about to be. */
  const filling = new Set<Site>();
  for (const group of sharingFeeds(sites)) {
    const stepped = group.filter(({ step }) => step < HOUR);
    const slot = Math.max(ingestSlot, ...stepped.map((site) => stepSlot(config, site, now)));
    for (const stage of FEEDS) {
      const runs = group.map((site) => lastAt(site)(stage));
      // A second pass over a weather feed would only wait for the first, in a place that another feed could use.
      if (stage === 'ingest_nwp' && runs.some((run) => run?.outcome === 'running')) continue;
      if (runs.some((run) => isOwed(run, slot, now))) jobs.push({ stage, siteIds: group.map(({ id }) => id), slot });
    }

    const fed = group.filter(hasPublicFeed);
    const hour = floorTo(now, HOUR);
    const isRunning = fed.some((site) => lastAt(site)('archive')?.outcome === 'running');
    const owing = fed.filter((site) => isOwed(lastAt(site)('archive'), hour, now, backlog.get(site.id)?.again.archive));
    for (const site of fed)
      if (owing.includes(site) || lastAt(site)('archive')?.outcome === 'running') filling.add(site);
    // Measurements say how far back to go, and the newest runs come first.
    if (owing.length > 0 && !isRunning && fed.every(hasIngested))
      jobs.push({ stage: 'archive', siteIds: fed.map(({ id }) => id), slot: hour });
  }

  for (const site of sites) {
    const last = lastAt(site);
    const finished = finishedAt(site);
    const { selectedAt = null, again = {} } = backlog.get(site.id) ?? {};
    /** Queues a stage if it is owed, and says whether it has nothing left to do. */
    const offer = (stage: Stage, slot: number): boolean => {
      const run = last(stage);
      if (!isOwed(run, slot, now, again[stage])) return run?.outcome !== 'running';
      jobs.push({ stage, siteIds: [site.id], slot });
      return false;
    };

    // The newest slot whose ingest is done, which on a schedule of seconds may not be the newest slot.
    const ready = Math.min(...FEEDS.map((stage) => readUpTo(last(stage), finished(stage), now, upSince)));
    if (ready > -Infinity) {
      const slot = slotOf(config.schedule.forecast, ready);
      if (!isOutdated(slot, slotOf(config.schedule.forecast))) offer('forecast', slot);
      const step = stepSlot(config, site, ready);
      if (site.step < HOUR && !isOutdated(step, stepSlot(config, site, now), site.step)) offer('forecast_steps', step);
    }
    // After downtime, the outlook is brought up to date first.
    const issuing = last(site.step < HOUR ? 'forecast_steps' : 'forecast');
    const isUpToDate =
      issuing !== undefined && issuing.durationMs !== null && now - issuing.startedAt <= site.step + INGEST_GRACE;
    if (site.dayAhead && isUpToDate) offer('day_ahead', lastGate(site, site.dayAhead, now));
    const forecast = last('forecast');
    if (forecast && forecast.durationMs !== null) {
      const slot = slotOf(config.schedule.forecast, forecast.slot);
      if (!isOutdated(slot, slotOf(config.schedule.forecast))) offer('verify', slot);
    }

    if (!hasIngested(site)) continue;
    // A feature set is frozen for a month, so it waits for the whole archive. Training on the sets in use does not.
    const isSelected = filling.has(site)
      ? last('select')?.outcome !== 'running'
      : offer('select', slotOf(site.schedule.select));
    if (!isSelected || selectedAt === null) continue;
    // New feature sets, such as a new site's first, are trained at once.
    if (!offer('train', Math.max(slotOf(site.schedule.train), selectedAt))) continue;
    if (again.backfill && !filling.has(site) && config.schedule.backfill > 0) offer('backfill', floorTo(now, HOUR));
  }
  return jobs;
}
