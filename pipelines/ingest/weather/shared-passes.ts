import { groupBy, unique } from '../../../src/base/collections.js';
import { InputError, messageOf } from '../../../src/base/errors.js';
import type { FeedSite, Site } from '../../../src/config/config.js';
import { aboutFeed } from '../../../src/config/nwp.js';
import { sharingKey } from '../../../src/sources/sharing.js';
import type { Db } from '../../../src/store/database.js';
import { withLock } from '../../../src/store/locks.js';
import type { Context } from '../../stage.js';
import { markChanged } from '../news.js';
import { followFeedList, withOtherFeeds } from './feed-list.js';

/** What a pass did for one feed of one site. */
export interface FeedResult {
  readonly site: FeedSite;
  /** Frames new or changed. */
  readonly saved: number;
  readonly failure?: unknown;
}

/** In one order for every process, or two of them could deadlock. */
async function withLocks(db: Db, names: readonly string[], work: () => Promise<unknown>): Promise<void> {
  const [first, ...rest] = names.toSorted();
  await (first === undefined ? work() : withLock(db, first, true, () => withLocks(db, rest, work)));
}

/**
 * Gives a site's results for its feeds among `views`, which come from `byFeed`. The first site to ask for a feed has it
 * read for all that share it. A site's feeds are read side by side, so that a slow one holds up no other's frames.
 */
export function sharedPasses<View extends FeedSite, Result extends FeedResult>(
  lock: string,
  views: readonly View[],
  pass: (context: Context, sharing: readonly View[]) => Promise<Result[]>,
): (context: Context, site: Site) => Promise<(Result | FeedResult)[]> {
  const byKey = groupBy(views, sharingKey);
  const bySite = groupBy(views, ({ id }) => id);
  const results = new Map<Site, Result | FeedResult>();

  async function run(context: Context, sharing: readonly View[]): Promise<void> {
    try {
      const edited = await withOtherFeeds(context.db, sharing);
      for (const view of edited) await followFeedList(context, view);
      await markChanged(context, edited);
      const passed = await pass(context, sharing);
      for (const result of passed) results.set(result.site, result);
      const changed = passed.filter(({ saved }) => saved > 0).map(({ site }) => site);
      await markChanged(context, changed);
    } catch (failure) {
      for (const site of sharing) results.set(site, { site, saved: 0, failure });
    }
  }

  return async (context, site) => {
    const own = bySite.get(site.id) ?? [];
    const keys = unique(own.filter((view) => !results.has(view)).map(sharingKey));
    await withLocks(
      context.db,
      keys.map((key) => `${lock} ${key}`),
      () => Promise.all(keys.map((key) => run(context, byKey.get(key) ?? []))),
    );
    return own.flatMap((view) => results.get(view) ?? []);
  };
}

/** One error that names every feed that failed. */
export function throwFailures(results: readonly FeedResult[]): void {
  const failed = results.filter(({ failure }) => failure);
  if (failed.length === 0) return;
  const messages = failed.map(({ site, failure }) => aboutFeed(site.nwp, messageOf(failure)));
  throw new InputError(messages.join('; '), { cause: failed[0].failure });
}
