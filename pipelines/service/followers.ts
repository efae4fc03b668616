import { unique } from '../../src/base/collections.js';
import type { Config } from '../../src/config/config.js';
import { siteFinder, watchersOf } from '../../src/config/site-finder.js';
import { isRemote, neighboursOf } from './due.js';
import type { Job } from './job.js';
import { enqueue, enqueuePortfolios, type Service } from './service.js';

const FOLLOWERS: Partial<Record<Job['stage'], readonly Job['stage'][]>> = {
  ingest: ['forecast', 'forecast_steps', 'archive', 'select', 'train'],
  ingest_nwp: ['forecast', 'forecast_steps', 'archive', 'select', 'train'],
  archive: ['select'],
  forecast: ['verify', 'day_ahead'],
  forecast_steps: ['day_ahead'],
  select: ['train'],
  train: ['forecast', 'forecast_steps', 'backfill'],
};

const readsFeeds = (stage: Job['stage']): boolean => stage === 'ingest' || stage === 'ingest_nwp';

/** Whether the forecasts that follow a stage at these sites may be waiting for a neighbour's server. */
export function mayAwaitServers(config: Config, ended: Job['stage'], ids: readonly string[]): boolean {
  if (!readsFeeds(ended)) return false;
  const neighbours = ids
    .flatMap((id) => siteFinder(config.sites)(id) ?? [])
    .flatMap((site) => neighboursOf(config, site));
  return neighbours.some((other) => isRemote(other, 'ingest') || isRemote(other, 'ingest_nwp'));
}

/** Queues the stages that were waiting for one that has ended at some sites, so that they need not wait for a tick. */
export async function enqueueFollowers(service: Service, ended: Job['stage'], ids: readonly string[]): Promise<Job[]> {
  const { config } = service;
  const stages = FOLLOWERS[ended];
  if (!stages) return [];
  const own = ids.flatMap((id) => siteFinder(config.sites)(id) ?? []);
  const portfolios = ended === 'forecast' || ended === 'forecast_steps' ? await enqueuePortfolios(service) : [];
  const watching = readsFeeds(ended) ? watchersOf(config.fleet, ids) : [];
  return [...portfolios, ...(await enqueue(service, unique([...own, ...watching]), stages))];
}
