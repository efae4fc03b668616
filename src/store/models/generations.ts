import { type Expression, expressionBuilder, type SelectQueryBuilder, type SqlBool } from 'kysely';
import type { Db } from '../database.js';
import type { Schema } from '../schema/schema.js';

const eb = expressionBuilder<Schema, never>();

/** How often a site's models have been retired. Only the feature sets of this generation, and their models, may serve. */
export const generationOf = (siteId: string | Expression<string | null>): Expression<number> =>
  eb
    .selectFrom('retirements')
    .select(({ fn }) => fn.countAll<number>().as('count'))
    .where('retirements.siteId', '=', siteId)
    .$asScalar();

/** Ask before loading what a set or a model learns from: a correction that comes meanwhile then retires the result. */
export async function currentGeneration(db: Db, siteId: string): Promise<number> {
  const row = await db.selectNoFrom(eb.parens(generationOf(siteId)).as('generation')).executeTakeFirstOrThrow();
  return row.generation;
}

export const isRetired = (modelId: Expression<number | null>): Expression<SqlBool> =>
  eb.exists(
    eb
      .selectFrom('models as model')
      .innerJoin('featureSets as origin', 'origin.id', 'model.featureSetId')
      .select('model.id')
      .where('model.id', '=', modelId)
      .where((inner) => inner('origin.generation', '<', generationOf(inner.ref('origin.siteId')))),
  );

export async function retiredAmong(db: Db, modelIds: readonly number[]): Promise<Set<number>> {
  if (modelIds.length === 0) return new Set();
  const rows = await db
    .selectFrom('models')
    .select('id')
    .where('id', 'in', modelIds)
    .where((inner) => isRetired(inner.ref('models.id')))
    .execute();
  return new Set(rows.map(({ id }) => id));
}

/** The feature sets that are not retired, newest first. */
export const currentSets = (siteId: string | Expression<string>): SelectQueryBuilder<Schema, 'featureSets', object> =>
  eb
    .selectFrom('featureSets')
    .where('featureSets.siteId', '=', siteId)
    .where('featureSets.generation', '=', generationOf(siteId))
    .orderBy('featureSets.selectedAt', 'desc')
    .orderBy('featureSets.id', 'desc');
