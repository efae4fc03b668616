import DataLoader from 'dataloader';
import type { Logger } from 'pino';
import { messageOf } from '../../base/errors.js';
import type { Db } from '../database.js';

/**
 * Makes an operation on one site out of one on many. Sites that work side by side in one transaction then share a
 * statement, which costs little more than one site's. Outside a transaction, callers share no fate, and so no statement.
 */
export function sharedStatement<Ask, Answer>(
  forMany: (db: Db, asks: readonly Ask[]) => Promise<readonly Answer[]>,
): (db: Db, ask: Ask) => Promise<Answer> {
  const loaders = new WeakMap<Db, DataLoader<Ask, Answer>>();
  return async (db, ask) => {
    if (!db.isTransaction) return (await forMany(db, [ask]))[0];
    const loader = loaders.get(db) ?? new DataLoader<Ask, Answer>((asks) => forMany(db, asks), { cache: false });
    loaders.set(db, loader);
    return loader.load(ask);
  };
}

/** The same for writing rows. */
export function sharedWrite<Row>(
  write: (db: Db, rows: readonly Row[]) => Promise<void>,
): (db: Db, rows: readonly Row[]) => Promise<void> {
  const gather = sharedStatement(async (db, lists: readonly (readonly Row[])[]) => {
    await write(db, lists.flat());
    return lists.map(() => undefined);
  });
  return (db, rows) => (rows.length === 0 ? Promise.resolve() : gather(db, rows));
}

/** Does the work of several sites side by side in one transaction, and says whether all was stored. If not, none was. */
export async function storeTogether(
  db: Db,
  works: readonly { readonly store: (tx: Db) => Promise<void> }[],
  log: Logger,
): Promise<boolean> {
  if (works.length === 0) return true;
  try {
    await db.transaction().execute(async (tx) => {
      // None may still be at work when the transaction is undone.
      const results = await Promise.allSettled(works.map(({ store }) => store(tx)));
      for (const result of results) if (result.status === 'rejected') throw result.reason;
    });
    return true;
  } catch (error) {
    log.warn(`${works.length} sites could not be stored together, so each is stored alone: ${messageOf(error)}`);
    return false;
  }
}
