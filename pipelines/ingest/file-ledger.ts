import { join } from 'node:path';
import { groupBy } from '../../src/base/collections.js';
import { digest } from '../../src/base/digest.js';
import { InputError } from '../../src/base/errors.js';
import { orNull } from '../../src/base/numbers.js';
import { type Feed, listFeed, type Listing, placeOf } from '../../src/sources/feed.js';
import type { SourceFile } from '../../src/sources/files.js';
import type { Db } from '../../src/store/database.js';
import {
  type FeedName,
  type FileRecord,
  fileRecords,
  forgetProblems,
  saveFile,
  storedFile,
} from '../../src/store/source-files.js';
import type { Context } from '../stage.js';

export const listNow = ({ now, dataDir }: Context, feed: Feed): Promise<Listing> =>
  listFeed(feed, now - feed.http.lookback, now, join(dataDir, 'downloads'));

export interface Contents<Item> {
  readonly items: readonly Item[];
  readonly problem?: string;
  readonly domain?: number | null;
  /** When an item may be stored. */
  readonly dueAt: (item: Item) => number;
  /** Items are compared with what was stored in parts, such as days, so that a growing file writes only its new end. */
  readonly partOf: (item: Item) => number;
  /** Whether the file must be looked at again even if it does not change. */
  readonly unfinished?: boolean;
}

/** What one site remembers of one feed's files. */
export class FileLedger {
  /** Problems that this pass is the first to see. */
  private readonly news: string[] = [];

  private constructor(
    private readonly context: Context,
    private readonly siteId: string,
    private readonly feed: FeedName,
    private readonly settings: string,
    readonly records: Map<string, FileRecord>,
  ) {}

  /** `settings` is all that affects how a file is read. */
  static async open(context: Context, siteId: string, feed: FeedName, settings: unknown): Promise<FileLedger> {
    return new FileLedger(context, siteId, feed, digest(settings), await fileRecords(context.db, siteId, feed));
  }

  private isCurrent(record: FileRecord): boolean {
    return record.settings === this.settings;
  }

  needsReading({ name, size, modified }: SourceFile): boolean {
    const record = this.records.get(name);
    if (!record || record.size !== size || record.modified !== modified || !this.isCurrent(record)) return true;
    return record.pendingAt !== null && record.pendingAt <= this.context.now;
  }

  /** Notes a reading, and says what to store. `replace` is set if what the file gave before was read by other settings. */
  async note<Item>(
    db: Db,
    file: SourceFile,
    contents: Contents<Item>,
  ): Promise<{ fileId: number; fresh: Item[]; replace: boolean }> {
    const { now, log } = this.context;
    const { items, problem = null, domain = null, dueAt, partOf } = contents;
    const before = this.records.get(file.name);
    // A file that cannot be read now keeps what it gave before.
    const unreadable = items.length === 0 && problem !== null;
    const replace = before !== undefined && !this.isCurrent(before) && !unreadable;
    const stored = replace ? {} : ((await storedFile(db, this.siteId, this.feed, file.name))?.digests ?? {});

    const parts = [
      ...groupBy(
        items.filter((item) => dueAt(item) <= now),
        partOf,
      ),
    ].map(([key, members]) => ({ key, members, digest: digest(members) }));
    const nextDue = items.reduce(
      (first, item) => (dueAt(item) > now ? Math.min(first, dueAt(item)) : first),
      contents.unfinished ? now : Infinity,
    );
    const settings = unreadable && before && Object.keys(stored).length > 0 ? before.settings : this.settings;
    const record = {
      name: file.name,
      size: file.size,
      modified: file.modified,
      settings,
      domain,
      items: items.length,
      problem,
      pendingAt: orNull(nextDue),
    };
    const digests = unreadable ? stored : Object.fromEntries(parts.map((part) => [part.key, part.digest]));
    const fileId = await saveFile(db, this.siteId, this.feed, { ...record, digests, readAt: now });
    this.records.set(file.name, record);
    if (problem && problem !== before?.problem) this.news.push(`${file.name}: ${problem}`);
    log.debug({ file: file.name, items: items.length }, 'read');
    return { fileId, replace, fresh: parts.flatMap((part) => (stored[part.key] === part.digest ? [] : part.members)) };
  }

  /** Throws if the feed could not be listed, or has no file that gives anything; single bad files are only logged. */
  async close(feed: Feed, { files, failures }: Listing): Promise<void> {
    const listed = new Set(files.map(({ name }) => name));
    const records = [...this.records.values()];
    const gone = records.filter(({ name, problem }) => problem && !listed.has(name) && failures.length === 0);
    await forgetProblems(
      this.context.db,
      this.siteId,
      this.feed,
      gone.map(({ name }) => name),
    );

    const present = records.filter(({ name }) => listed.has(name));
    const faulty = present.find(({ problem }) => problem);
    if (failures.length > 0) throw new InputError(failures[0]);
    if (!present.some(({ items }) => items > 0))
      throw new InputError(faulty ? `${faulty.name}: ${faulty.problem}` : `${placeOf(feed)}: holds no data`);
    for (const problem of this.news) this.context.log.warn(problem);
  }
}
