import type { Logger } from 'pino';
import { digest } from '../../src/base/digest.js';
import { messageOf } from '../../src/base/errors.js';
import type { Config, Site } from '../../src/config/config.js';
import type { Database } from '../../src/store/database.js';
import { openQueue, type Queue } from '../../src/store/queue.js';
import { STAGES } from '../../src/store/stages/stage-names.js';
import { dueJobs } from './due.js';
import type { FleetWide, Job } from './job.js';
import { LANE_NAMES } from './lanes.js';

/** What the scheduler and the workers of one process share. */
export interface Service {
  readonly database: Database;
  readonly url: string;
  /** It is replaced when its files change, so read it anew for each piece of work. */
  config: Config;
  /** Called when a job has ended whose sites had left the config meanwhile: it may have marked them as current. */
  readonly reclaim?: () => Promise<void>;
  readonly dataDir: string;
  readonly log: Logger;
  readonly clock: () => number;
  readonly upSince: number;
  readonly queue: Queue<Job>;
}

export async function openService(parts: Omit<Service, 'queue' | 'upSince'>): Promise<Service> {
  return {
    ...parts,
    upSince: parts.clock(),
    queue: await openQueue<Job>(parts.database, LANE_NAMES, (error) =>
      parts.log.warn(`the queue: ${messageOf(error)}`),
    ),
  };
}

/** Queues what some sites owe of some stages, and returns it. */
export async function enqueue(
  { database, config, clock, queue, upSince }: Service,
  sites: readonly Site[],
  stages: readonly Job['stage'][],
): Promise<Job[]> {
  const due = await dueJobs(database.db, config, sites, clock(), upSince);
  const jobs = due.filter(({ stage }) => stages.includes(stage));
  // Batches that overlap are both kept. The later finds its sites done, or locked.
  await queue.send(jobs.map((job) => ({ lane: job.stage, key: digest(job.siteIds), job })));
  return jobs;
}

/** Queues what the sites owe now, and returns it. Doing so twice, or from two schedulers, doubles nothing. */
export const enqueueDue = (service: Service): Promise<Job[]> => enqueue(service, service.config.sites, STAGES);

async function enqueueFleetWide({ queue, clock }: Service, stage: FleetWide): Promise<Job> {
  const job = { stage, siteIds: [], slot: clock() };
  await queue.send([{ lane: stage, key: 'all', job }]);
  return job;
}

export const enqueueAlerts = (service: Service): Promise<Job> => enqueueFleetWide(service, 'alert');

/** The job itself finds out what each portfolio is owed. */
export const enqueuePortfolios = async (service: Service): Promise<Job[]> =>
  service.config.portfolios.length > 0 ? [await enqueueFleetWide(service, 'portfolios')] : [];
