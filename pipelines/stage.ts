import type { Logger } from 'pino';
import { messageOf, TooLittleHistory } from '../src/base/errors.js';
import { floorTo, formatTime, HOUR } from '../src/base/time.js';
import type { Config, Site } from '../src/config/config.js';
import type { Db } from '../src/store/database.js';
import { exclusively, stageLock } from '../src/store/locks.js';
import { markCurrent } from '../src/store/sites.js';
import { beginRun, endRun, type Stage } from '../src/store/stage-runs.js';
import { followFeedList } from './ingest/feed-list.js';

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

export interface Schedule {
  readonly slot: number;
  /** Asked under the lock, since another worker may have done the job since it was queued. */
  readonly stillDue: (db: Db) => Promise<boolean>;
}

/**
 * Runs one stage for one site under its lock, and records the run. A command waits for the lock; a scheduled job
 * leaves the work to whoever holds it, and gives undefined.
 */
export function runStage<Result extends Done>(
  context: Context,
  site: Site,
  stage: Stage,
  work: (context: Context, site: Site) => Promise<Result>,
  schedule?: Schedule,
): Promise<Result | undefined> {
  return exclusively(context.db, stageLock(stage, site.id), !schedule, async (db) => {
    if (schedule && !(await schedule.stillDue(db))) return undefined;
    const slot = schedule?.slot ?? context.now;
    const log = context.log.child({ site: site.id, stage, slot: formatTime(slot) });
    // Before the run is recorded, which notes whether the models have been retired.
    await followFeedList({ ...context, db, log }, site);
    const id = await beginRun(db, site.id, stage, slot, context.now);
    const started = performance.now();
    try {
      await markCurrent(db, site.id);
      const result = await work({ ...context, db, log }, site);
      await endRun(
        db,
        id,
        result.waiting ? 'waiting' : 'ok',
        performance.now() - started,
        result.waiting ?? result.summary,
      );
      if (result.waiting) log.warn(result.waiting);
      log.info({ ms: Math.round(performance.now() - started) }, result.summary);
      return result;
    } catch (error) {
      const outcome = error instanceof TooLittleHistory ? 'waiting' : 'failed';
      // If the connection is gone, the run shows as interrupted.
      await endRun(db, id, outcome, performance.now() - started, messageOf(error)).catch(() => undefined);
      throw error;
    }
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
