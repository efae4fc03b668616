import DataLoader from 'dataloader';
import type { Db } from './database.js';

/**
 * Makes an operation on one site out of one on many. Sites that work side by side in one transaction then share a
 * statement, which costs little more than one site's. Outside a transaction, callers share no fate, and so no statement.
 */
export function gathered<Ask, Answer>(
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
export function gatheredRows<Row>(
  write: (db: Db, rows: readonly Row[]) => Promise<void>,
): (db: Db, rows: readonly Row[]) => Promise<void> {
  const gather = gathered(async (db, lists: readonly (readonly Row[])[]) => {
    await write(db, lists.flat());
    return lists.map(() => undefined);
  });
  return (db, rows) => (rows.length === 0 ? Promise.resolve() : gather(db, rows));
}
