import type { Db } from '../database.js';
import type { Stage } from '../stages/stage-names.js';
import { at, listed } from '../sql/values.js';

/** How far a site has come since it was new, or since its models were last retired. */
export interface FirstRuns {
  readonly siteId: string;
  readonly retiredAt: number | null;
  readonly firstHour: number | null;
  /** When the first of these stages' runs that succeeded began. */
  readonly firstForecastAt: number | null;
  readonly firstTrainingAt: number | null;
}

export function loadFirstRuns(db: Db, siteIds: readonly string[], asOf: number): Promise<FirstRuns[]> {
  const sites = db.selectFrom(listed(siteIds, 'site')).select((eb) => [
    'site.value as siteId',
    eb
      .selectFrom('retirements')
      .select(({ fn }) => fn.max('retiredAt').as('newest'))
      .whereRef('siteId', '=', 'site.value')
      .where('retiredAt', '<=', at(asOf))
      .as('retiredAt'),
  ]);
  return db
    .with(
      (cte) => cte('begun').materialized(),
      () => sites,
    )
    .selectFrom('begun')
    .selectAll()
    .select((eb) => {
      const firstRun = (stage: Stage) =>
        eb
          .selectFrom('stageRuns as run')
          .select('startedAt')
          .whereRef('run.siteId', '=', 'begun.siteId')
          .where('stage', '=', stage)
          .where('outcome', '=', 'ok')
          .where('startedAt', '>=', eb.fn.coalesce('begun.retiredAt', at(0)))
          .orderBy('id')
          .limit(1);
      const hours = eb.selectFrom('stationHours as hours').whereRef('hours.siteId', '=', 'begun.siteId');
      return [
        hours.select('time').orderBy('time').limit(1).as('firstHour'),
        firstRun('forecast').as('firstForecastAt'),
        firstRun('train').as('firstTrainingAt'),
      ];
    })
    .execute();
}
