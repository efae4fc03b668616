import type { Db } from './database.js';
import { upsert } from './insert.js';
import { anyOf } from './values.js';

export type FeedName = 'station' | 'nwp';

/** What is remembered of a file, so that it is read again only when that could add something. */
export interface FileRecord {
  readonly name: string;
  readonly size: number;
  readonly modified: number;
  /** A digest of the settings that it was read with. */
  readonly settings: string;
  readonly domain: number | null;
  /** Samples or frames found in it. */
  readonly items: number;
  readonly problem: string | null;
  /** When a part that was held back falls due. */
  readonly pendingAt: number | null;
}

/** For each day of samples or run of frames, a digest of what was stored. */
export type Digests = Readonly<Record<string, string>>;

export async function fileRecords(db: Db, siteId: string, feed: FeedName): Promise<Map<string, FileRecord>> {
  const rows = await db
    .selectFrom('sourceFiles')
    .select(['name', 'size', 'modified', 'settings', 'domain', 'items', 'problem', 'pendingAt'])
    .where((eb) => eb.and({ siteId, feed }))
    .execute();
  return new Map(rows.map((row) => [row.name, row]));
}

export const storedFile = (
  db: Db,
  siteId: string,
  feed: FeedName,
  name: string,
): Promise<{ id: number; digests: Digests } | undefined> =>
  db
    .selectFrom('sourceFiles')
    .select(['id', 'digests'])
    .where((eb) => eb.and({ siteId, feed, name }))
    .executeTakeFirst();

export async function saveFile(
  db: Db,
  siteId: string,
  feed: FeedName,
  record: FileRecord & { digests: Digests; readAt: number },
): Promise<number> {
  await upsert(db, 'sourceFiles', ['siteId', 'feed', 'name'], [{ siteId, feed, ...record }]);
  return (await storedFile(db, siteId, feed, record.name))?.id ?? NaN;
}

/** A file that is gone has no problem any more; what it gave is kept. */
export async function forgetProblems(db: Db, siteId: string, feed: FeedName, names: readonly string[]): Promise<void> {
  if (names.length === 0) return;
  await db
    .updateTable('sourceFiles')
    .set({ problem: null, size: -1 })
    .where((eb) => eb.and({ siteId, feed }))
    .where('name', '=', anyOf(names))
    .execute();
}

export const fileProblems = (
  db: Db,
  siteIds: readonly string[],
): Promise<{ siteId: string; name: string; problem: string }[]> =>
  db
    .selectFrom('sourceFiles')
    .select(['siteId', 'name', 'problem'])
    .where('siteId', '=', anyOf(siteIds))
    .where('problem', 'is not', null)
    .$narrowType<{ problem: string }>()
    .orderBy('readAt', 'desc')
    .orderBy('name')
    .execute();
