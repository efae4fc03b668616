import type { Logger } from 'pino';
import { messageOf, TooLittleHistory } from '../src/base/errors.js';
import { floorTo, formatTime, HOUR } from '../src/base/time.js';
import type { Config, Site } from '../src/config/config.js';
import { idsOf } from '../src/config/site-ids.js';
import type { Db } from '../src/store/database.js';
import { exclusively, stageLock } from '../src/store/locks.js';
import { markCurrent, rolesDigest } from '../src/store/sites.js';
import { beginRuns, type Ending, endRuns, type Stage } from '../src/store/stage-runs.js';
import { followFeedList, withOtherFeeds } from './ingest/feed-list.js';

export interface Context {
  readonly db: Db;
  readonly config: Config;
  readonly log: Logger;
  readonly dataDir: string;
  readonly now: number;
  /** Whether `now` was set by --at. Weather runs then count as available by the config's rule, not by their arrival. */
  readonly replay: boolean;
}

/** Stages see the world as of the last whole hour. */
export const asOfHour = ({ now }: Pick<Context, 'now'>): number => floorTo(now, HOUR);

export interface Done {
  readonly summary: string;
  /** Set if a part of the work has to wait for more history. */
  readonly waiting?: string;
}

export type Work = (context: Context, site: Site) => Promise<Done>;

/** Does for a batch of sites what is best done for all at once, and gives the work that is left for each. */
export type BatchWork<Result extends Done = Done> = (
  context: Context,
  sites: readonly Site[],
) => Promise<(context: Context, site: Site) => Promise<Result>>;

/** A stage whose sites have no work in common. */
export const oneByOne =
  <Result extends Done>(work: (context: Context, site: Site) => Promise<Result>): BatchWork<Result> =>
  () =>
    Promise.resolve(work);

/** A batch's work as that of one site. */
export const singly =
  <Result extends Done>(work: BatchWork<Result>) =>
  async (context: Context, site: Site): Promise<Result> =>
    (await work(context, [site]))(context, site);

/** Works on each site in turn, whatever becomes of the others. Gives a function that returns or throws a site's result. */
export async function forEach<Result>(
  sites: readonly Site[],
  work: (site: Site) => Promise<Result>,
): Promise<(site: Site) => Promise<Result>> {
  const results = new Map<Site, Promise<Result>>();
  for (const site of sites) {
    const result = work(site);
    results.set(site, result);
    await result.catch(() => undefined);
  }
  return (site) => results.get(site) ?? work(site);
}

/** The results from `forEach` of the sites that have one. */
export async function succeeded<Result>(
  sites: readonly Site[],
  resultOf: (site: Site) => Promise<Result>,
): Promise<Result[]> {
  const results = await Promise.allSettled(sites.map(resultOf));
  return results.filter((result) => result.status === 'fulfilled').map(({ value }) => value);
}

/** The context with a log that names the site. */
export function about(context: Context, { id }: Site): Context {
  const { log } = context;
  return log.bindings().site === id ? context : { ...context, log: log.child({ site: id }) };
}

/**
 * Runs a stage for sites whose locks `context.db` holds, and records their runs. One site's failure stops no other: if
 * the batch's common part fails, each site tries it alone.
 */
export async function runBatch<Result extends Done>(
  outer: Context,
  sites: readonly Site[],
  stage: Stage,
  slot: number,
  work: BatchWork<Result>,
): Promise<PromiseSettledResult<Result>[]> {
  const context = { ...outer, log: outer.log.child({ stage, slot: formatTime(slot) }) };
  const { db } = context;
  const siteIds = idsOf(sites);
  // Before the runs are recorded, which notes whether the models have been retired.
  const faults = new Map<Site, unknown>();
  for (const site of await withOtherFeeds(db, sites))
    await followFeedList(about(context, site), site).catch((error: unknown) => faults.set(site, error));
  // By this process's config, which may be older than the one that was stored last.
  const runners = sites.map((site) => ({ siteId: site.id, roles: stage === 'select' ? rolesDigest(site) : null }));
  const ids = await beginRuns(db, runners, stage, slot, context.now);
  const begun = performance.now();
  await markCurrent(db, siteIds);

  const sound = sites.filter((site) => !faults.has(site));
  const workOn = sound.length > 1 ? await work(context, sound).catch(() => singly(work)) : singly(work);
  const share = (performance.now() - begun) / sites.length;
  const results: PromiseSettledResult<Result>[] = [];
  const endings: Ending[] = [];
  for (const [i, site] of sites.entries()) {
    const own = about(context, site);
    const started = performance.now();
    const end = (outcome: Ending['outcome'], message: string): number =>
      endings.push({ id: ids[i], outcome, message, durationMs: Math.round(share + performance.now() - started) });
    try {
      if (faults.has(site)) throw faults.get(site);
      const value = await workOn(own, site);
      end(value.waiting ? 'waiting' : 'ok', value.waiting ?? value.summary);
      if (value.waiting) own.log.warn(value.waiting);
      own.log.info({ ms: endings[i].durationMs }, value.summary);
      results.push({ status: 'fulfilled', value });
    } catch (reason) {
      end(reason instanceof TooLittleHistory ? 'waiting' : 'failed', messageOf(reason));
      results.push({ status: 'rejected', reason });
    }
  }
  await endRuns(db, endings).catch((error: unknown) => {
    // If the connection is gone, the runs show as interrupted, and a failure has said so already.
    if (results.every(({ status }) => status === 'fulfilled')) throw error;
  });
  return results;
}

/** Runs one stage for one site under its lock, and records the run. Unless it may `wait`, it gives undefined if the lock is held. */
export function runStage<Result extends Done>(
  context: Context,
  site: Site,
  stage: Stage,
  work: (context: Context, site: Site) => Promise<Result>,
  wait: boolean = true,
): Promise<Result | undefined> {
  return exclusively(context.db, stageLock(stage, site.id), wait, async (db) => {
    const [result] = await runBatch({ ...context, db }, [site], stage, context.now, oneByOne(work));
    if (result.status === 'rejected') throw result.reason;
    return result.value;
  });
}

/** Does what history allows. Throws only if it allowed nothing. */
export async function asFarAsPossible<Item, Result>(
  items: readonly Item[],
  work: (item: Item) => Promise<Result>,
): Promise<{ results: Result[]; waiting?: string }> {
  const results: Result[] = [];
  let lack: TooLittleHistory | undefined;
  for (const item of items) {
    try {
      results.push(await work(item));
    } catch (error) {
      if (!(error instanceof TooLittleHistory)) throw error;
      lack ??= error;
    }
  }
  if (lack && results.length === 0) throw lack;
  return { results, waiting: lack?.message };
}
