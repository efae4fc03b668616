import type { Db } from './database.js';
import { insert, unlessPresent } from './insert.js';

/** Takes a site's feature sets and models out of use, because the data that they learnt from has been corrected. */
export async function retireModels(db: Db, siteId: string, retiredAt: number, reason: string): Promise<void> {
  await insert(db, 'retirements', [{ siteId, retiredAt, reason }], unlessPresent);
}
