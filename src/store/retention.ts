import { sql } from 'kysely';
import { DAY, floorTo, HOUR } from '../base/time.js';
import type { Config } from '../config/config.js';
import { FINER_STEPS } from '../config/schema.js';
import type { Db } from './database.js';
import { deleteUnusedModels } from './models/unused-models.js';
import { at } from './sql/values.js';

type Retention = Config['retention'];

/** The triggers that freeze issued rows let this transaction delete them. */
const unfrozen = (db: Db, work: (tx: Db) => Promise<void>): Promise<void> =>
  db.transaction().execute(async (tx) => {
    await sql`select set_config('reefcast.pruning', 'on', true)`.execute(tx);
    await work(tx);
  });

/** Whole UTC days go, since calibration samples each day's first outlook. */
const cutOff = (now: number, age: number): number => floorTo(now - age, DAY);

async function deleteSteps(tx: Db, siteId: string, before: number): Promise<void> {
  const deleteFrom = (table: 'revisedForecasts' | 'forecasts') =>
    tx
      .deleteFrom(table)
      .where('siteId', '=', siteId)
      .where('step', 'in', FINER_STEPS)
      .where('issueTime', '<', at(before))
      .executeTakeFirstOrThrow();
  await deleteFrom('revisedForecasts');
  if ((await deleteFrom('forecasts')).numDeletedRows === 0n) return;
  await tx
    .insertInto('prunedSteps')
    .values({ siteId, issuedBefore: at(before) })
    .onConflict((conflict) =>
      conflict
        .column('siteId')
        .doUpdateSet({ issuedBefore: at(before) })
        .where('prunedSteps.issuedBefore', '<', at(before)),
    )
    .execute();
}

async function deleteOutlooks(tx: Db, siteId: string, before: number): Promise<void> {
  for (const table of ['outlookPeriods', 'outlooks'] as const)
    await tx
      .deleteFrom(table)
      .where('siteId', '=', siteId)
      .where('step', 'in', [...FINER_STEPS, HOUR])
      .where('issueTime', '<', at(before))
      .execute();
}

/** Deletes only what the config gives an age for. Hourly values, and the hourly and daily forecasts, always stay. */
export async function prune(
  db: Db,
  siteId: string,
  { samples, nwp, stageRuns, stepForecasts, outlooks, unusedModels }: Retention,
  now: number,
): Promise<void> {
  if (samples !== undefined)
    for (const table of ['stationSamples', 'displacedSamples'] as const)
      await db
        .deleteFrom(table)
        .where('siteId', '=', siteId)
        .where('hourEnd', '<', at(now - samples))
        .execute();
  if (nwp !== undefined)
    for (const table of ['wrfFrames', 'wrfFramesAside', 'fetchedRuns'] as const)
      await db
        .deleteFrom(table)
        .where('siteId', '=', siteId)
        .where('initTime', '<', at(now - nwp))
        .execute();
  if (stageRuns !== undefined)
    await db
      .deleteFrom('stageRuns')
      .where('siteId', '=', siteId)
      .where('startedAt', '<', at(now - stageRuns))
      .execute();
  if (stepForecasts !== undefined) await unfrozen(db, (tx) => deleteSteps(tx, siteId, cutOff(now, stepForecasts)));
  if (outlooks !== undefined) await unfrozen(db, (tx) => deleteOutlooks(tx, siteId, cutOff(now, outlooks)));
  if (unusedModels !== undefined) await unfrozen(db, (tx) => deleteUnusedModels(tx, siteId, now - unusedModels, now));
}

/** The same ages hold for a portfolio's step forecasts and outlooks. */
export async function prunePortfolio(
  db: Db,
  portfolioId: string,
  { stepForecasts, outlooks }: Retention,
  now: number,
): Promise<void> {
  const kinds = [
    { product: 'forecast', steps: FINER_STEPS, age: stepForecasts },
    { product: 'outlook', steps: [...FINER_STEPS, HOUR], age: outlooks },
  ] as const;
  for (const { product, steps, age } of kinds) {
    if (age === undefined) continue;
    await unfrozen(db, async (tx) => {
      for (const table of ['portfolioPeriods', 'portfolioIssues'] as const)
        await tx
          .deleteFrom(table)
          .where((eb) => eb.and({ portfolioId, product }))
          .where('step', 'in', steps)
          .where('issueTime', '<', at(cutOff(now, age)))
          .execute();
    });
  }
}

/** Step forecasts before this time have been deleted, and must not be issued again. Undefined if none has. */
export async function stepsPrunedBefore(db: Db, siteId: string): Promise<number | undefined> {
  const row = await db.selectFrom('prunedSteps').select('issuedBefore').where('siteId', '=', siteId).executeTakeFirst();
  return row?.issuedBefore;
}
