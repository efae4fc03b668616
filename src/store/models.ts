import { type RawBuilder, sql } from 'kysely';
import { digest } from '../base/digest.js';
import type { Model } from '../forecasting/training/model.js';
import { type Role, ROLES } from '../forecasting/settings.js';
import { at, type Db, firstOf, insert, rowsOf } from './database.js';
import { ofRole } from './feature-sets.js';

export interface StoredModel extends Model {
  readonly id: number;
  readonly siteId: string;
  readonly featureSetId: number;
}

/** `held`: trained while another model was pinned. */
export type Action = 'promoted' | 'rejected' | 'held' | 'pinned' | 'unpinned';

export interface Decision extends Role {
  readonly siteId: string;
  readonly modelId: number;
  readonly decidedAt: number;
  readonly action: Action;
  readonly reason: string;
  readonly championId?: number | null;
  readonly hours?: number | null;
  readonly challengerRmse?: number | null;
  readonly championRmse?: number | null;
}

export interface DecisionRow extends Required<Decision> {
  readonly regressor: string;
  readonly trainedAt: number;
  readonly validationRmse: number;
  readonly featureSetVersion: number;
  readonly features: readonly string[];
}

const modelWhere = (db: Db, id: RawBuilder<unknown>): Promise<StoredModel | undefined> =>
  firstOf(
    db,
    sql`
    select m.*, (select features from reefcast.feature_sets where id = m.feature_set_id) from reefcast.models m where id = ${id}`,
  );

/** A column of the decision that says which model serves a role at `asOf`. */
const standing = (column: 'id' | 'model_id', siteId: string, role: Role, asOf: number): RawBuilder<unknown> => sql`(
  select ${sql.id(column)} from reefcast.model_decisions
  where ${ofRole(siteId, role)} and decided_at <= ${at(asOf)} and action in ('promoted', 'pinned', 'unpinned')
  order by decided_at desc, id desc limit 1)`;

export const modelById = (db: Db, id: number): Promise<StoredModel | undefined> => modelWhere(db, sql`${id}`);

export const currentModel = (db: Db, siteId: string, role: Role, asOf: number): Promise<StoredModel | undefined> =>
  modelWhere(db, standing('model_id', siteId, role, asOf));

export const standingDecision = (db: Db, siteId: string, role: Role, asOf: number): Promise<DecisionRow | undefined> =>
  firstOf(db, sql`select * from reefcast.model_history where decision_id = ${standing('id', siteId, role, asOf)}`);

/** The model that was promoted before this one. */
export async function previousModelId(
  db: Db,
  siteId: string,
  role: Role,
  modelId: number,
): Promise<number | undefined> {
  const row = await firstOf(
    db,
    sql<{ modelId: number }>`
    select model_id from reefcast.model_decisions where ${ofRole(siteId, role)} and action = 'promoted' and model_id < ${modelId}
    order by decided_at desc, id desc limit 1`,
  );
  return row?.modelId;
}

/** Undefined if this very model is stored already. */
export async function saveModel(
  db: Db,
  siteId: string,
  featureSetId: number,
  model: Model,
): Promise<number | undefined> {
  const { features, ...columns } = model;
  const row = {
    siteId,
    featureSetId,
    ...columns,
    regressor: model.fitted.regressor,
    digest: digest([features, model.fitted]),
  };
  return (await insert<{ id: number }>(db, 'models', [row], sql`on conflict do nothing returning id`))[0]?.id;
}

export const saveDecision = async (db: Db, decision: Decision): Promise<void> =>
  void (await insert(db, 'model_decisions', [decision]));

export const recentDecisions = (db: Db, siteId: string, asOf: number, limit: number): Promise<DecisionRow[]> =>
  rowsOf(
    db,
    sql`
    select * from reefcast.model_history where site_id = ${siteId} and decided_at <= ${at(asOf)}
    order by decided_at desc, decision_id desc limit ${limit}`,
  );

export async function modelsInUse(db: Db, siteId: string, asOf: number): Promise<DecisionRow[]> {
  const decisions = await Promise.all(ROLES.map((role) => standingDecision(db, siteId, role, asOf)));
  return decisions.filter((decision) => decision !== undefined);
}
