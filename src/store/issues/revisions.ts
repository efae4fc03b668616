import { HOUR } from '../../base/time.js';
import type { Forecast } from '../../forecasting/issuing/issue.js';
import { HORIZONS } from '../../forecasting/roles.js';
import type { Db } from '../database.js';
import { type ForecastRow, NOT_NUMBERS, storedForm } from './forecasts.js';
import { insert } from '../sql/insert.js';
import { newestIssueTime } from './newest-issue-time.js';
import { at, listed, nullsToNaN } from '../sql/values.js';

/** A row of the view `forecast_revisions`. Revision 0 is what was first issued. */
export interface RevisionRow extends ForecastRow {
  readonly step: number;
  readonly revision: number;
  readonly revisedAt: number | null;
}

const KEPT_NULL = [...NOT_NUMBERS, 'revisedAt'] as const;

export async function saveRevision(
  db: Db,
  siteId: string,
  forecasts: readonly Forecast[],
  revision: number,
  revisedAt: number,
): Promise<void> {
  const rows = forecasts.map((forecast) => ({
    siteId,
    isHindcast: false,
    revision,
    revisedAt,
    ...storedForm(forecast),
  }));
  await insert(db, 'revisedForecasts', rows);
}

/** Some of one grid's forecasts. */
export interface Horizons {
  readonly step: number;
  readonly last: number;
}

const HOURLY: Horizons = { step: HOUR, last: HORIZONS.length };

const issued = (db: Db, siteId: string, from: number, to: number, { step, last }: Horizons) =>
  db
    .selectFrom('forecastRevisions')
    .selectAll()
    .select('stepMs as step')
    .where((eb) => eb.and({ siteId, stepMs: step }))
    .where('horizon', '<=', last)
    .where((eb) => eb.between('issueTime', at(from), at(to)))
    .orderBy('issueTime')
    .orderBy('horizon');

/** Every version of the forecasts issued from `from` to `to`. */
export const forecastRevisions = async (db: Db, siteId: string, from: number, to: number): Promise<RevisionRow[]> =>
  nullsToNaN(await issued(db, siteId, from, to, HOURLY).orderBy('revision').execute(), KEPT_NULL);

/** The last version of the forecasts issued from `from` to `to`. */
export async function publishedForecasts(
  db: Db,
  siteId: string,
  from: number,
  to: number,
  horizons: Horizons = HOURLY,
): Promise<RevisionRow[]> {
  const query = issued(db, siteId, from, to, horizons).distinctOn(['issueTime', 'horizon']).orderBy('revision', 'desc');
  return nullsToNaN(await query.execute(), KEPT_NULL);
}

/** The last version of the forecasts for the hours ending from `from` to `to`. */
export const forecastsFor = async (db: Db, siteId: string, from: number, to: number): Promise<RevisionRow[]> =>
  (await publishedForecasts(db, siteId, from - HORIZONS.length * HOUR, to - HOUR)).filter(
    ({ validTime }) => validTime >= from && validTime <= to,
  );

/** Each site's newest issue, as it stood at `asOf`. */
export async function newestForecasts(
  db: Db,
  siteIds: readonly string[],
  asOf: number,
  { step, last }: Horizons = HOURLY,
): Promise<RevisionRow[]> {
  const rows = await db
    .selectFrom(listed(siteIds, 'site'))
    .crossJoinLateral((outer) =>
      outer
        .selectFrom('forecastRevisions')
        .selectAll()
        .select('stepMs as step')
        .distinctOn('horizon')
        .where('stepMs', '=', step)
        .where('horizon', '<=', last)
        .whereRef('siteId', '=', 'site.value')
        .where('issueTime', '=', newestIssueTime(db, 'forecasts', outer.ref('site.value'), step, asOf))
        .where((eb) => eb('revisedAt', 'is', null).or('revisedAt', '<=', at(asOf)))
        .orderBy('horizon')
        .orderBy('revision', 'desc')
        .as('newest'),
    )
    .selectAll('newest')
    .execute();
  return nullsToNaN(rows, KEPT_NULL);
}
