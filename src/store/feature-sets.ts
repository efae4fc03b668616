import { type RawBuilder, sql } from 'kysely';
import type { FeatureSet } from '../forecasting/training/selection.js';
import type { Role } from '../forecasting/settings.js';
import { at, type Db, firstOf, insert } from './database.js';

export interface StoredSet extends FeatureSet {
  readonly id: number;
  readonly version: number;
}

export const ofRole = (siteId: string, { inputs, horizon }: Role): RawBuilder<unknown> =>
  sql`site_id = ${siteId} and inputs = ${inputs} and horizon = ${horizon}`;

export const newestSet = (db: Db, siteId: string, role: Role, asOf: number): Promise<StoredSet | undefined> =>
  firstOf(
    db,
    sql`
    select * from reefcast.feature_sets where ${ofRole(siteId, role)} and selected_at <= ${at(asOf)}
    order by selected_at desc, version desc limit 1`,
  );

export const setById = (db: Db, id: number): Promise<StoredSet | undefined> =>
  firstOf(db, sql`select * from reefcast.feature_sets where id = ${id}`);

/** A selection that repeats the last one exactly is not stored twice. */
export async function saveSet(db: Db, siteId: string, set: FeatureSet): Promise<StoredSet> {
  const last = await newestSet(db, siteId, set, set.selectedAt);
  const identity = ({ selectedAt, method, seed, features }: FeatureSet): string =>
    JSON.stringify([selectedAt, method, seed, features]);
  if (last && identity(last) === identity(set)) return last;
  const top = await firstOf(
    db,
    sql<{
      version: number | null;
    }>`select max(version) as version from reefcast.feature_sets where ${ofRole(siteId, set)}`,
  );
  const version = (top?.version ?? 0) + 1;
  const [{ id }] = await insert<{ id: number }>(db, 'feature_sets', [{ siteId, version, ...set }], sql`returning id`);
  return { ...set, id, version };
}

/** Whether a model on this set has been judged. One held back by a pin has not. */
export async function wasTried(db: Db, setId: number, asOf: number): Promise<boolean> {
  const decision = await firstOf(
    db,
    sql`
    select from reefcast.models m join reefcast.model_decisions d on d.model_id = m.id
    where m.feature_set_id = ${setId} and d.action in ('promoted', 'rejected') and d.decided_at <= ${at(asOf)} limit 1`,
  );
  return decision !== undefined;
}
