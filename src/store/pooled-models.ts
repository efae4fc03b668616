import { range } from '../base/numbers.js';
import { type Role, roleIn } from '../forecasting/roles.js';
import type { PooledModel } from '../forecasting/training/pool.js';
import type { Db } from './database.js';
import { generationOf } from './generations.js';
import { insert } from './insert.js';
import { saveModel } from './models.js';
import { anyOf, at } from './values.js';

/** `generations` has each teacher's, as it was before its data was loaded. */
export function savePooledModel(
  db: Db,
  { teachers, ...model }: PooledModel,
  generations: ReadonlyMap<string, number>,
): Promise<void> {
  const { features, trainedAt, seed, windowStart, windowEnd, validationRmse } = model;
  // Its features are not searched for, but a model's names for them are kept in a set.
  const set = {
    ...{ siteId: null, ...roleIn(model), version: 1, selectedAt: trainedAt, method: 'none' as const, seed },
    ...{ windowStart, windowEnd, features, subsets: [range(features.length)], importance: [] },
    ...{ candidates: features.length, rmse: validationRmse, fits: 0, history: [] },
  };
  return db.transaction().execute(async (tx) => {
    const [{ id }] = await insert(tx, 'featureSets', [set], (query) => query.returning('id'));
    const modelId = await saveModel(tx, null, id, model);
    if (modelId === undefined) throw new Error('a new feature set cannot have a model yet');
    const rows = teachers.map((siteId) => ({ modelId, siteId, generation: generations.get(siteId) ?? 0 }));
    await insert(tx, 'poolTeachers', rows);
  });
}

/** The newest that a fleet has had a part in. Several configs may share a database, each with a fleet of its own. */
export async function pooledModelId(
  db: Db,
  fleetIds: readonly string[],
  role: Role,
  asOf: number,
): Promise<{ id: number; trainedAt: number } | undefined> {
  return db
    .selectFrom('models')
    .select(['id', 'trainedAt'])
    .where('siteId', 'is', null)
    .where((eb) => eb.and(roleIn(role)))
    .where('trainedAt', '<=', at(asOf))
    .where((eb) =>
      eb.exists(
        eb
          .selectFrom('poolTeachers')
          .select('modelId')
          .whereRef('modelId', '=', 'models.id')
          .where('poolTeachers.siteId', '=', anyOf(fleetIds)),
      ),
    )
    .orderBy('trainedAt', 'desc')
    .orderBy('id', 'desc')
    .limit(1)
    .executeTakeFirst();
}

/** With each, whether its data has been corrected since. */
export async function teachersOf(db: Db, modelId: number): Promise<{ siteId: string; isCorrected: boolean }[]> {
  const rows = await db
    .selectFrom('poolTeachers')
    .select((eb) => ['siteId', eb('generation', '<', generationOf(eb.ref('poolTeachers.siteId'))).as('isCorrected')])
    .where('modelId', '=', modelId)
    .execute();
  return rows.map(({ siteId, isCorrected }) => ({ siteId, isCorrected: Boolean(isCorrected) }));
}
