import { HOUR } from '../base/time.js';
import type { Forecast } from '../forecasting/issuing/issue.js';
import type { Db } from './database.js';
import type { ForecastRow } from './forecasts.js';
import { insert } from './insert.js';
import { at, listed, nullsToNaN } from './values.js';

/** A row of the view `forecast_revisions`. Revision 0 is what was first issued. */
export interface RevisionRow extends ForecastRow {
  readonly revision: number;
  readonly revisedAt: number | null;
}

const NOT_NUMBERS = ['modelId', 'ramp', 'revisedAt'] as const;

export async function saveRevision(
  db: Db,
  siteId: string,
  forecasts: readonly Forecast[],
  revision: number,
  revisedAt: number,
): Promise<void> {
  const rows = forecasts.map((forecast) => ({ siteId, isHindcast: false, revision, revisedAt, ...forecast }));
  await insert(db, 'revisedForecasts', rows);
}

const issued = (db: Db, siteId: string, from: number, to: number) =>
  db
    .selectFrom('forecastRevisions')
    .selectAll()
    .where('siteId', '=', siteId)
    .where((eb) => eb.between('issueTime', at(from), at(to)))
    .orderBy('issueTime')
    .orderBy('horizon');

/** Every version of the forecasts issued from `from` to `to`. */
export const forecastRevisions = async (db: Db, siteId: string, from: number, to: number): Promise<RevisionRow[]> =>
  nullsToNaN(await issued(db, siteId, from, to).orderBy('revision').execute(), NOT_NUMBERS);

/** The last version of the forecasts issued from `from` to `to`. */
export async function publishedForecasts(db: Db, siteId: string, from: number, to: number): Promise<RevisionRow[]> {
  const query = issued(db, siteId, from, to).distinctOn(['issueTime', 'horizon']).orderBy('revision', 'desc');
  return nullsToNaN(await query.execute(), NOT_NUMBERS);
}

/** The last version of the forecasts for the hours ending from `from` to `to`. */
export const forecastsFor = async (db: Db, siteId: string, from: number, to: number): Promise<RevisionRow[]> =>
  (await publishedForecasts(db, siteId, from - 3 * HOUR, to - HOUR)).filter(
    ({ validTime }) => validTime >= from && validTime <= to,
  );

/** Each site's newest issue, as it stood at `asOf`. */
export async function newestForecasts(db: Db, siteIds: readonly string[], asOf: number): Promise<RevisionRow[]> {
  const rows = await db
    .selectFrom(listed(siteIds, 'site'))
    .crossJoinLateral((outer) =>
      outer
        .selectFrom('forecastRevisions')
        .selectAll()
        .distinctOn('horizon')
        .whereRef('siteId', '=', 'site.value')
        .where(
          'issueTime',
          '=',
          outer
            .selectFrom('forecasts')
            .select('issueTime')
            .whereRef('siteId', '=', 'site.value')
            .where('issueTime', '<=', at(asOf))
            .orderBy('issueTime', 'desc')
            .limit(1),
        )
        .where((eb) => eb('revisedAt', 'is', null).or('revisedAt', '<=', at(asOf)))
        .orderBy('horizon')
        .orderBy('revision', 'desc')
        .as('newest'),
    )
    .selectAll('newest')
    .execute();
  return nullsToNaN(rows, NOT_NUMBERS);
}
