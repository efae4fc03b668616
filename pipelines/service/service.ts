import type { Logger } from 'pino';
import { messageOf } from '../../src/base/errors.js';
import type { Config, Site } from '../../src/config/config.js';
import type { Database } from '../../src/store/database.js';
import { openQueue, type Queue } from '../../src/store/queue.js';
import { STAGES } from '../../src/store/stage-runs.js';
import { dueJobs, type Job } from './due.js';

export const LANES = [...STAGES, 'alert'] as const;

/** What the scheduler and the workers of one process share. */
export interface Service {
  readonly database: Database;
  readonly url: string;
  readonly config: Config;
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
    queue: await openQueue<Job>(parts.database, LANES, (error) => parts.log.warn(`the queue: ${messageOf(error)}`)),
  };
}

async function enqueue(
  { database, config, clock, queue, upSince }: Service,
  sites: readonly Site[],
  stages: readonly Job['stage'][],
): Promise<Job[]> {
  const jobs =
    stages.length === 0
      ? []
      : (await dueJobs(database.db, config, sites, clock(), upSince)).filter(({ stage }) => stages.includes(stage));
  await queue.send(jobs.map((job) => ({ lane: job.stage, key: job.siteIds[0], job })));
  return jobs;
}

/** Queues what the sites owe now, and returns it. Doing so twice, or from two schedulers, doubles nothing. */
export const enqueueDue = (service: Service): Promise<Job[]> => enqueue(service, service.config.sites, STAGES);

const FOLLOWERS: Partial<Record<Job['stage'], readonly Job['stage'][]>> = {
  ingest: ['forecast', 'forecast_steps', 'archive', 'select', 'train'],
  ingest_nwp: ['forecast', 'forecast_steps', 'archive', 'select', 'train'],
  archive: ['select'],
  forecast: ['verify', 'day_ahead'],
  forecast_steps: ['day_ahead'],
  select: ['train'],
  train: ['forecast', 'forecast_steps', 'backfill'],
};

/** Queues the stages that were waiting for one that has ended, so that they need not wait for a tick. */
export const enqueueFollowers = (service: Service, ended: Job['stage'], sites: readonly Site[]): Promise<Job[]> =>
  enqueue(service, sites, FOLLOWERS[ended] ?? []);

export const enqueueAlerts = ({ queue, clock }: Service): Promise<void> =>
  queue.send([{ lane: 'alert', key: 'all', job: { stage: 'alert', siteIds: [], slot: clock() } }]);
