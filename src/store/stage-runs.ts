import { sql } from 'kysely';
import type { Db } from './database.js';
import { currentSets, generationOf } from './generations.js';
import { at, listed } from './values.js';

export const STAGES = [
  'ingest',
  'ingest_nwp',
  'archive',
  'select',
  'train',
  'forecast',
  'forecast_steps',
  'day_ahead',
  'verify',
  'backfill',
] as const;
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

const NO_SET = 0;

/** Called under the stage's lock, so a run that still says `running` has lost its worker. */
export async function beginRun(db: Db, siteId: string, stage: Stage, slot: number, startedAt: number): Promise<number> {
  const newest = db
    .selectFrom('stageRuns')
    .select('id')
    .where((eb) => eb.and({ siteId, stage }))
    .orderBy('id', 'desc')
    .limit(1);
  await db
    .updateTable('stageRuns')
    .set({ outcome: 'interrupted' })
    .where('outcome', '=', 'running')
    .where('id', '=', newest)
    .execute();
  const { id } = await db
    .insertInto('stageRuns')
    .values((eb) => ({
      siteId,
      stage,
      slot: at(slot),
      startedAt: at(startedAt),
      outcome: 'running',
      generation: generationOf(siteId),
      roles: eb.selectFrom('sites').select('sites.roles').where('sites.id', '=', siteId),
      newestSetId: eb.fn.coalesce(
        currentSets(siteId).select('id').where('selectedAt', '<=', at(startedAt)).limit(1),
        eb.lit(NO_SET),
      ),
    }))
    .returning('id')
    .executeTakeFirstOrThrow();
  return id;
}

export async function endRun(db: Db, id: number, outcome: Outcome, durationMs: number, message: string): Promise<void> {
  await db
    .updateTable('stageRuns')
    .set({ outcome, durationMs: Math.round(durationMs), message: message.replaceAll('\0', '') })
    .where('id', '=', id)
    .execute();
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
  const ids = db
    .selectFrom([listed(siteIds, 'site'), listed(stages, 'stage')])
    .crossJoinLateral((eb) =>
      eb
        .selectFrom('stageRuns as run')
        .select('id')
        .whereRef('run.siteId', '=', 'site.value')
        .whereRef('run.stage', '=', 'stage.value')
        .$if(finished, (query) => query.where('durationMs', 'is not', null))
        .orderBy('id', 'desc')
        .limit(count)
        .as('latest'),
    )
    .select('latest.id');
  // As an array, so that the view's rows are fetched by their key.
  return db
    .selectFrom('stageHistory')
    .selectAll()
    .where('id', '=', sql<number>`any(array${ids})`)
    .orderBy('id', 'desc')
    .execute();
}
