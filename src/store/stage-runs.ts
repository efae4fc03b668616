import { sql } from 'kysely';
import { at, type Db, insert, rowsOf } from './database.js';

export const STAGES = ['ingest', 'select', 'train', 'forecast', 'verify'] as const;
export type Stage = (typeof STAGES)[number];

/** `waiting`: there was too little history, which is no fault. */
export type Outcome = 'running' | 'ok' | 'waiting' | 'failed' | 'interrupted';

export interface StageRun {
  readonly siteId: string;
  readonly stage: Stage;
  readonly slot: number;
  readonly startedAt: number;
  readonly durationMs: number | null;
  readonly outcome: Outcome;
  readonly error: string | null;
  readonly summary: string | null;
}

/** Called under the stage's lock, so a run that still says `running` has lost its worker. */
export async function beginRun(db: Db, siteId: string, stage: Stage, slot: number, startedAt: number): Promise<number> {
  await sql`
    update reefcast.stage_runs set outcome = 'interrupted' where outcome = 'running'
      and id = (select max(id) from reefcast.stage_runs where site_id = ${siteId} and stage = ${stage})`.execute(db);
  const [{ id }] = await insert<{ id: number }>(
    db,
    'stage_runs',
    [{ siteId, stage, slot, startedAt, outcome: 'running' }],
    sql`returning id`,
  );
  return id;
}

export async function endRun(db: Db, id: number, outcome: Outcome, durationMs: number, message: string): Promise<void> {
  await sql`
    update reefcast.stage_runs set outcome = ${outcome}, duration_ms = ${Math.round(durationMs)}, message = ${message.replaceAll('\0', '')}
    where id = ${id}`.execute(db);
}

/** The latest `count` runs of each stage at each site. `finished` leaves out the running and the interrupted. */
export function latestRuns(
  db: Db,
  siteIds: readonly string[],
  {
    stages = STAGES,
    count = 1,
    finished = false,
  }: { stages?: readonly Stage[]; count?: number; finished?: boolean } = {},
): Promise<StageRun[]> {
  return rowsOf(
    db,
    sql`
    select * from reefcast.stage_history where id = any(array(
      select r.id from unnest(${siteIds}::text[]) s (id), unnest(${stages}::text[]) g (stage), lateral (
        select id from reefcast.stage_runs
        where site_id = s.id and stage = g.stage ${finished ? sql`and duration_ms is not null` : sql``}
        order by id desc limit ${count}
      ) r))
    order by id desc`,
  );
}

export async function newestSelections(db: Db, siteIds: readonly string[], asOf: number): Promise<Map<string, number>> {
  const rows = await rowsOf(
    db,
    sql<{ id: string; selectedAt: number | null }>`
    select id, (select max(selected_at) from reefcast.feature_sets where site_id = s.id and selected_at <= ${at(asOf)}) as selected_at
    from unnest(${siteIds}::text[]) s (id)`,
  );
  return new Map(rows.flatMap(({ id, selectedAt }) => (selectedAt === null ? [] : [[id, selectedAt]])));
}
