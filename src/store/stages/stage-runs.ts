import { sql } from 'kysely';
import type { Db } from '../database.js';
import { currentSets, generationOf } from '../models/generations.js';
import { relation } from '../sql/insert.js';
import { anyId, at, listed } from '../sql/values.js';
import { type RunOutcome, type Stage, STAGES } from './stage-names.js';

export interface StageRun {
  readonly siteId: string;
  readonly stage: Stage;
  readonly slot: number;
  readonly startedAt: number;
  readonly durationMs: number | null;
  readonly outcome: RunOutcome;
  readonly error: string | null;
  readonly summary: string | null;
}

const NO_SET = 0;

/**
 * Gives the id of each site's run. Called under the stage's locks, so a run that still says `running` has lost its
 * worker.
 */
export async function beginRuns(
  db: Db,
  runners: readonly { siteId: string; roles: string | null }[],
  stage: Stage,
  slot: number,
  startedAt: number,
): Promise<number[]> {
  const sites = db.selectFrom(relation('stageRuns', runners));
  const newest = sites.select((eb) =>
    eb
      .selectFrom('stageRuns')
      .select('id')
      .whereRef('stageRuns.siteId', '=', 'given.siteId')
      .where('stage', '=', stage)
      .orderBy('id', 'desc')
      .limit(1)
      .as('id'),
  );
  await db
    .updateTable('stageRuns')
    .set({ outcome: 'interrupted' })
    .where('outcome', '=', 'running')
    .where('id', '=', sql<number>`any(array${newest})`)
    .execute();
  const runs = sites.select((eb) => {
    const siteId = eb.ref('given.siteId');
    const newestSet = currentSets(siteId).select('id').where('selectedAt', '<=', at(startedAt)).limit(1);
    return [
      'given.siteId',
      eb.val(stage).as('stage'),
      at(slot).as('slot'),
      at(startedAt).as('startedAt'),
      eb.val('running').as('outcome'),
      eb.parens(generationOf(siteId)).as('generation'),
      'given.roles',
      eb.fn.coalesce(newestSet, eb.lit(NO_SET)).as('newestSetId'),
    ];
  });
  const begun = await db
    .insertInto('stageRuns')
    .columns(['siteId', 'stage', 'slot', 'startedAt', 'outcome', 'generation', 'roles', 'newestSetId'])
    .expression(runs)
    .returning(['id', 'siteId'])
    .execute();
  const ids = new Map(begun.map(({ id, siteId }) => [siteId, id]));
  return runners.map(({ siteId }) => ids.get(siteId) ?? NaN);
}

export interface Ending {
  readonly id: number;
  readonly outcome: RunOutcome;
  readonly durationMs: number;
  readonly message: string;
}

export async function endRuns(db: Db, endings: readonly Ending[]): Promise<void> {
  // JSON cannot carry half of a character, as a message that was cut short may end in.
  const rows = endings.map((each) => ({ ...each, message: Buffer.from(each.message).toString() }));
  await db
    .updateTable('stageRuns')
    .from(relation('stageRuns', rows))
    .set((eb) => ({
      outcome: eb.ref('given.outcome'),
      durationMs: eb.ref('given.durationMs'),
      message: eb.ref('given.message'),
    }))
    .whereRef('stageRuns.id', '=', 'given.id')
    .where('stageRuns.id', '=', anyId(endings.map(({ id }) => id)))
    .execute();
}

/** The latest `count` runs of each stage at each site. `finished` leaves out the running and the interrupted. */
export async function latestRuns(
  db: Db,
  siteIds: readonly string[],
  {
    stages = STAGES,
    count = 1,
    finished = false,
  }: { stages?: readonly Stage[]; count?: number; finished?: boolean } = {},
): Promise<StageRun[]> {
  if (siteIds.length === 0) return [];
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
    .selectFrom('recentRuns')
    .selectAll()
    .where('id', '=', sql<number>`any(array${ids})`)
    .orderBy('id', 'desc')
    .execute();
}

/** By slot, when a site's last run of a stage that succeeded came to its end. */
export async function loadRunEnds(db: Db, siteId: string, stage: Stage): Promise<Map<number, number>> {
  const runs = await db
    .selectFrom('stageRuns')
    .select(['slot', 'startedAt', 'durationMs'])
    .where((eb) => eb.and({ siteId, stage, outcome: 'ok' }))
    .orderBy('id')
    .execute();
  return new Map(runs.map(({ slot, startedAt, durationMs }) => [slot, startedAt + (durationMs ?? 0)]));
}
