import { floorTo, HOUR } from '../../base/time.js';
import { roleIn } from '../../forecasting/roles.js';
import type { Db } from '../database.js';
import { currentSets } from './generations.js';
import { insert, unlessPresent } from '../sql/insert.js';
import { modelsInUse, saveDecision, storedRoles } from './models.js';
import { markNews } from '../sites/sites.js';
import { at, END_OF_TIME } from '../sql/values.js';

async function lastRetirement(db: Db, siteId: string, asOf: number = END_OF_TIME): Promise<number | undefined> {
  const { last } = await db
    .selectFrom('retirements')
    .select(({ fn }) => fn.max('retiredAt').as('last'))
    .where('siteId', '=', siteId)
    .where('retiredAt', '<=', at(asOf))
    .executeTakeFirstOrThrow();
  return last ?? undefined;
}

/** Takes a site's feature sets and models out of use, because the data that they learnt from has been corrected. */
export async function retireModels(db: Db, siteId: string, retiredAt: number, reason: string): Promise<void> {
  const serving = await modelsInUse(db, siteId, await storedRoles(db, siteId), END_OF_TIME);
  const { hasSets } = await db
    .selectNoFrom((eb) => eb.exists(currentSets(siteId).select('id')).as('hasSets'))
    .executeTakeFirstOrThrow();
  // Two corrections under one --at have the same time, and the second must still retire what was selected between them.
  const earliest = hasSets ? ((await lastRetirement(db, siteId)) ?? -Infinity) + 1 : retiredAt;
  await insert(db, 'retirements', [{ siteId, retiredAt: Math.max(retiredAt, earliest), reason }], unlessPresent);
  for (const each of serving) {
    const decidedAt = floorTo(retiredAt, HOUR);
    await saveDecision(db, { siteId, ...roleIn(each), modelId: each.modelId, decidedAt, action: 'retired', reason });
  }
  await markNews(db, [siteId]);
}
