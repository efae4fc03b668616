import { groupBy, remember } from '../../src/base/collections.js';
import { floorTo, HOUR, MINUTE } from '../../src/base/time.js';
import type { Config, Site } from '../../src/config/config.js';
import { latestSlot } from '../../src/config/cron.js';
import type { Db } from '../../src/store/database.js';
import { latestRuns, newestSelections, type Stage, type StageRun } from '../../src/store/stage-runs.js';
import { sharingFeeds } from '../ingest.js';

export interface Job {
  readonly stage: Stage | 'alert';
  readonly siteIds: readonly string[];
  readonly slot: number;
}

/** How long a forecast waits for its fresh ingest before it goes out without it. */
const INGEST_GRACE = 2 * MINUTE;

/** An ingest this much before a slot is fresh enough, so a schedule of seconds cannot outrun it. */
const FRESH = MINUTE;

const RETRY_AFTER: Readonly<Record<Stage, number>> = {
  ingest: 5 * MINUTE,
  forecast: MINUTE,
  verify: 5 * MINUTE,
  train: 5 * MINUTE,
  select: 5 * MINUTE,
};

/**
 * Whether a stage owes its slot, given its last run. Work is owed until a run has finished it, so whatever is lost
 * (a tick, a queued job, a worker, the database) is found and queued again.
 */
export function isOwed(last: StageRun | undefined, slot: number, now: number): boolean {
  if (!last || last.outcome === 'interrupted') return true;
  if (last.outcome === 'running') return false;
  if (last.slot < slot) return true;
  if (last.outcome === 'failed') return now - last.startedAt >= RETRY_AFTER[last.stage];
  return last.outcome === 'waiting' && floorTo(now, HOUR) > last.startedAt;
}

/** A forecast job left in the queue through downtime would go out before the new hour's ingest, and could not be taken back. */
export const isOutdated = ({ stage, slot }: Job, { schedule }: Config, now: number): boolean =>
  stage === 'forecast' && floorTo(slot, HOUR) < floorTo(latestSlot(schedule.forecast, now), HOUR);

/** `upSince` is when this process started: after downtime a slot is long past, yet its ingest deserves its chance. */
export async function dueJobs(
  db: Db,
  config: Config,
  sites: readonly Site[],
  now: number,
  upSince: number,
): Promise<Job[]> {
  const ids = sites.map(({ id }) => id);
  const runs = groupBy(await latestRuns(db, ids), ({ siteId }) => siteId);
  const selections = await newestSelections(db, ids, now);
  const slots = new Map<string, number>();
  const slotOf = (cron: string): number => remember(slots, cron, () => latestSlot(cron, now));
  const last = (site: Site, stage: Stage): StageRun | undefined =>
    runs.get(site.id)?.find((run) => run.stage === stage);
  const settled = (site: Site, stage: Stage, slot: number): boolean => {
    const run = last(site, stage);
    return run !== undefined && run.slot >= slot && run.durationMs !== null;
  };

  const forecastSlot = slotOf(config.schedule.forecast);
  const ingestSlot = Math.max(slotOf(config.schedule.ingest), forecastSlot);
  const jobs = sharingFeeds(sites)
    .filter((group) => group.some((site) => isOwed(last(site, 'ingest'), ingestSlot, now)))
    .map((group): Job => ({ stage: 'ingest', siteIds: group.map(({ id }) => id), slot: ingestSlot }));

  for (const site of sites) {
    const offer = (stage: Stage, slot: number): void => {
      if (isOwed(last(site, stage), slot, now)) jobs.push({ stage, siteIds: [site.id], slot });
    };
    const ingested = settled(site, 'ingest', ingestSlot - FRESH);
    const overdue = now - Math.max(forecastSlot, upSince) >= INGEST_GRACE;
    if (settled(site, 'ingest', forecastSlot - FRESH) || overdue) offer('forecast', forecastSlot);
    if (settled(site, 'forecast', forecastSlot)) offer('verify', forecastSlot);

    const selectSlot = slotOf(site.schedule.select);
    if (ingested) offer('select', selectSlot);
    const selected = selections.get(site.id);
    // New feature sets, such as a new site's first, are trained at once.
    const ready =
      selected !== undefined &&
      ingested &&
      settled(site, 'select', selectSlot) &&
      !isOwed(last(site, 'select'), selectSlot, now);
    if (ready) offer('train', Math.max(slotOf(site.schedule.train), selected));
  }
  return jobs;
}
