import { setTimeout as sleep } from 'node:timers/promises';
import { Piscina } from 'piscina';
import { builtFile } from '../../src/base/built.js';
import { messageOf, quoteAll } from '../../src/base/errors.js';
import { HOUR, MINUTE, SECOND } from '../../src/base/time.js';
import { siteFinder } from '../../src/config/site-finder.js';
import { NEIGHBOUR_GRACE } from './due.js';
import { enqueueFollowers, mayAwaitServers } from './followers.js';
import { BATCH_SIZE, type Job } from './job.js';
import type { ThreadTask } from './job-thread.js';
import { LANE_NAMES, LANES, placesOf } from './lanes.js';
import { failJob } from './run-job.js';
import type { Service } from './service.js';
import { shareConfig } from './shared-config.js';

const SHUTDOWN_GRACE = 5 * SECOND;
/** While a lane has jobs, the followers of those that have ended are gathered for this long, to fill their batches. */
const GATHERING = 5 * SECOND;
/** A batch's data dies young if there is room for it, and is then never copied. */
const YOUNG_GENERATION_MB = 96;

export interface Worker {
  /** Looks for jobs now, instead of at the next poll. */
  readonly wake: () => void;
  /** Gives running jobs a moment, then abandons them: they stay owed, and are redone. */
  readonly stop: () => Promise<void>;
}

function threadsFor({ config, log }: Service, lane: Job['stage']): Piscina<ThreadTask, void> {
  const { threads, places, isBackground } = LANES[lane];
  const isBusy = config.sites.length > BATCH_SIZE && !isBackground;
  const isIssuing = lane === 'forecast' || lane === 'forecast_steps';
  return new Piscina<ThreadTask, void>({
    filename: builtFile('pipelines/service/job-thread.js'),
    minThreads: 0,
    maxThreads: threads,
    // An idle thread ends and gives its memory back. A large fleet's keep their compiled code for the next round.
    idleTimeout: isBusy ? HOUR + 5 * MINUTE : MINUTE,
    concurrentTasksPerWorker: Math.ceil(places / threads),
    resourceLimits: isBusy && isIssuing ? { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB } : undefined,
    atomics: 'disabled',
  }).on('error', (error: unknown) => log.error({ stage: lane }, messageOf(error)));
}

export function startWorker(service: Service, pollEvery: number = SECOND): Worker {
  const { queue, log, url, dataDir, clock } = service;
  const sleepers = new Map<Job['stage'], () => void>();
  /** The lanes that were woken while they were not asleep. */
  const woken = new Set<Job['stage']>();
  let stopping = false;

  function wakeLane(lane: Job['stage']): void {
    woken.add(lane);
    sleepers.get(lane)?.();
  }
  const wake = (): void => LANE_NAMES.forEach(wakeLane);

  async function rest(lane: Job['stage']): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    if (!woken.has(lane)) {
      await new Promise<void>((resolve) => {
        timer = setTimeout(resolve, pollEvery);
        sleepers.set(lane, resolve);
      });
    }
    clearTimeout(timer);
    woken.delete(lane);
  }

  const complain = (lane: Job['stage']) => (error: unknown) => {
    if (!stopping) log.error({ stage: lane }, messageOf(error));
  };
  const lacking = ({ siteIds }: Job): string[] => siteIds.filter((id) => !siteFinder(service.config.sites)(id));

  async function work(threads: Piscina<ThreadTask, void>, job: Job): Promise<void> {
    const unknown = lacking(job);
    if (unknown.length > 0)
      log.warn({ stage: job.stage }, `a job names sites that this worker's config lacks: ${quoteAll(unknown)}`);
    const task = { dataDir, now: clock(), config: service.config };
    try {
      await threads.run({ ...task, config: shareConfig(task.config), url, job });
    } catch (error) {
      if (stopping) return;
      await failJob({ ...task, db: service.database.db, log, replay: false }, job, error);
    }
    if (lacking(job).length > unknown.length) await service.reclaim?.();
  }

  async function follow(lane: Job['stage'], siteIds: readonly string[]): Promise<void> {
    if (stopping) return;
    for (const { stage } of await enqueueFollowers(service, lane, siteIds)) wakeLane(stage);
  }

  async function serve(lane: Job['stage'], threads: Piscina<ThreadTask, void>): Promise<void> {
    const running = new Set<Promise<void>>();
    let free = LANES[lane].places;
    const ended: string[] = [];
    let followedAt = performance.now();
    while (!stopping) {
      const hasRoom = free > 0;
      const next = hasRoom ? await queue.take(lane).catch(complain(lane)) : undefined;
      if (next) {
        const { job, done } = next;
        free -= placesOf(job);
        const run = work(threads, job).finally(done).catch(complain(lane));
        running.add(run);
        void run.then(() => {
          running.delete(run);
          free += placesOf(job);
          ended.push(...job.siteIds);
          wakeLane(lane);
        });
      }
      const isDrained = hasRoom && !next;
      if (ended.length === 0) {
        followedAt = performance.now();
      } else if (isDrained || performance.now() - followedAt >= GATHERING) {
        const siteIds = ended.splice(0);
        await follow(lane, siteIds).catch(complain(lane));
        followedAt = performance.now();
        // By then a forecast has stopped waiting for a neighbour whose server has not answered.
        if (mayAwaitServers(service.config, lane, siteIds))
          setTimeout(() => void follow(lane, siteIds).catch(complain(lane)), NEIGHBOUR_GRACE).unref();
      }
      if (!next && !stopping) await rest(lane);
    }
    await Promise.all(running);
  }

  const pools = LANE_NAMES.map((lane) => threadsFor(service, lane));
  const loops = LANE_NAMES.map((lane, i) => serve(lane, pools[i]));
  return {
    wake,
    async stop() {
      stopping = true;
      wake();
      await Promise.race([Promise.all(loops), sleep(SHUTDOWN_GRACE, undefined, { ref: false })]);
      await Promise.all(pools.map((threads) => threads.destroy()));
      await Promise.all(loops);
    },
  };
}
