import { floorTo, HOUR } from '../base/time.js';
import type { Db } from './database.js';
import { currentSets, generationOf, isRetired } from './generations.js';
import type { Stage } from './stage-runs.js';
import { anyOf, at } from './values.js';

export interface Backlog {
  /** The time of the newest feature set that is not retired. */
  readonly selectedAt: number | null;
  /** The stages that have work to do, even if they have finished their slot. */
  readonly again: Readonly<Partial<Record<Stage, boolean>>>;
}

/** What has happened to each site, apart from the passing of time, that calls for a stage. */
export async function backlogs(db: Db, siteIds: readonly string[], now: number): Promise<Map<string, Backlog>> {
  const rows = await db
    .selectFrom('sites')
    .where('sites.id', '=', anyOf(siteIds))
    .select((eb) => {
      const siteId = eb.ref('sites.id');
      const newestSet = currentSets(siteId).where('selectedAt', '<=', at(now)).limit(1);
      const lastRun = (stage: Stage) =>
        eb
          .selectFrom('stageRuns as run')
          .where('run.siteId', '=', siteId)
          .where('run.stage', '=', stage)
          .orderBy('run.id', 'desc')
          .limit(1);
      const published = eb
        .selectFrom('forecastRevisions')
        .distinctOn('horizon')
        .select(['method', 'modelId', 'isHindcast'])
        .where('siteId', '=', siteId)
        .where('issueTime', '=', at(floorTo(now, HOUR)))
        .orderBy('horizon')
        .orderBy('revision', 'desc');
      const improvable = eb
        .selectFrom(published.as('published'))
        .select('method')
        .where('isHindcast', '=', false)
        .where((row) => row.or([row('method', '<>', 'full'), isRetired(row.ref('published.modelId'))]));
      const couldNotIssue = eb(lastRun('forecast').select('run.outcome'), '=', 'waiting');
      return [
        'sites.id',
        newestSet.select('selectedAt').as('selectedAt'),
        eb(lastRun('select').select('run.generation'), '<', generationOf(siteId)).as('select'),
        eb(lastRun('train').select('run.newestSetId'), '<>', newestSet.select('id')).as('train'),
        eb.and([eb('hasNews', '=', true), eb.or([couldNotIssue, eb.exists(improvable)])]).as('forecast'),
        eb('backfillBefore', 'is not', null).as('backfill'),
      ];
    })
    .execute();
  return new Map(
    rows.map(({ id, selectedAt, ...stages }) => {
      const again = Object.fromEntries(Object.entries(stages).map(([stage, owed]) => [stage, Boolean(owed)]));
      return [id, { selectedAt, again }];
    }),
  );
}
