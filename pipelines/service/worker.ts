import { setTimeout as sleep } from 'node:timers/promises';
import { Piscina } from 'piscina';
import { builtFile } from '../../src/base/built.js';
import { messageOf } from '../../src/base/errors.js';
import { range } from '../../src/base/numbers.js';
import { SECOND } from '../../src/base/time.js';
import type { Job } from './due.js';
import type { ThreadTask } from './job-thread.js';
import { failJob } from './run-job.js';
import { enqueueFollowers, LANES, type Service } from './service.js';

/** Jobs at once. Those that mostly wait, on a server or the database, overlap. */
const CONCURRENCY: Readonly<Record<Job['stage'], number>> = {
  ingest: 4,
  ingest_nwp: 4,
  archive: 2,
  forecast: 3,
  forecast_steps: 3,
  day_ahead: 1,
  verify: 2,
  select: 1,
  train: 1,
  backfill: 1,
  alert: 1,
};
const SHUTDOWN_GRACE = 5 * SECOND;

export interface Worker {
  /** Looks for jobs now, instead of at the next poll. */
  readonly wake: () => void;
  /** Gives running jobs a moment, then abandons them: they stay owed, and are redone. */
  readonly stop: () => Promise<void>;
}

export function startWorker(service: Service, pollEvery: number = SECOND): Worker {
  const { config, queue, log, url, dataDir, clock } = service;
  const byId = new Map(config.sites.map((site) => [site.id, site]));
  const sleepers = new Set<() => void>();
  const wake = (): void => sleepers.forEach((resume) => resume());
  const rest = (): Promise<void> =>
    new Promise((resolve) => {
      const resume = (): void => {
        clearTimeout(timer);
        sleepers.delete(resume);
        resolve();
      };
      const timer = setTimeout(resume, pollEvery);
      sleepers.add(resume);
    });
  let stopping = false;

  async function work(thread: Piscina<ThreadTask, void>, job: Job): Promise<void> {
    const sites = job.stage === 'alert' ? config.sites : job.siteIds.flatMap((id) => byId.get(id) ?? []);
    if (sites.length < job.siteIds.length)
      log.error({ stage: job.stage }, `this worker's config lacks a site among ${job.siteIds.join(', ')}`);
    if (sites.length === 0) return;
    const task = { dataDir, now: clock(), config: { ...config, sites } };
    try {
      await thread.run({ ...task, url, job });
    } catch (error) {
      if (stopping) return;
      await failJob({ ...task, db: service.database.db, log, replay: false }, job, error);
    }
    if ((await enqueueFollowers(service, job.stage, sites)).length > 0) wake();
  }

  const threads = LANES.map((lane) => {
    const filename = builtFile('pipelines/service/job-thread.js');
    // An idle thread ends and gives its memory back.
    const thread = new Piscina<ThreadTask, void>({
      filename,
      minThreads: 0,
      maxThreads: 1,
      idleTimeout: 60 * SECOND,
      concurrentTasksPerWorker: CONCURRENCY[lane],
      atomics: 'disabled',
    });
    return thread.on('error', (error: unknown) => log.error({ stage: lane }, messageOf(error)));
  });
  const loops = LANES.flatMap((lane, i) =>
    range(CONCURRENCY[lane]).map(async () => {
      while (!stopping) {
        const worked = await queue
          .workOne(lane, (job) => work(threads[i], job))
          .catch((error: unknown) => {
            if (!stopping) log.error({ stage: lane }, messageOf(error));
          });
        if (!worked && !stopping) await rest();
      }
    }),
  );

  return {
    wake,
    async stop() {
      stopping = true;
      wake();
      await Promise.race([Promise.all(loops), sleep(SHUTDOWN_GRACE, undefined, { ref: false })]);
      await Promise.all(threads.map((thread) => thread.destroy()));
      await Promise.all(loops);
    },
  };
}
