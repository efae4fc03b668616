import { groupBy } from '../../base/collections.js';
import { HORIZONS } from '../../forecasting/roles.js';
import { HOUR } from '../../base/time.js';
import type { Observed } from '../../forecasting/scoring/outcomes.js';
import type { Db } from '../database.js';
import { measurements } from '../measurements/trusted.js';
import { type IssuedPeriod, type IssueQuery, type IssueSpan, loadIssues } from './load-issues.js';
import { type Field, FIELDS } from './packing.js';

/** A period of a site's issue, as the routes and the files show it. */
export type SitePeriod<Name extends Field = Field> = IssuedPeriod<Name> & { readonly siteId: string };

export const HOURLY_LEADS = HORIZONS.map((horizon) => horizon * HOUR);

export async function loadSiteIssues(db: Db, span: IssueSpan, query: IssueQuery): Promise<SitePeriod[]> {
  const [periods] = await loadIssues(db, [span], query, FIELDS);
  return periods.map((period) => Object.assign(period, { siteId: span.id }));
}

/** The newest issue at `asOf`, as it then stood, however old. */
export const loadNewest = (
  db: Db,
  { id, step }: { readonly id: string; readonly step: number },
  product: IssueQuery['product'],
  asOf: number,
): Promise<SitePeriod[]> => loadSiteIssues(db, { id, step, to: asOf, madeBy: asOf }, { product, versions: 'newest' });

/** Of an issue by the hour, the periods of the hourly product. */
export const hourlyProduct = <Period extends { horizon: number }>(periods: readonly Period[]): Period[] =>
  periods.filter(({ horizon }) => horizon <= HORIZONS.length);

/** Adds to each period what has been measured in it. Scores thus follow late and corrected measurements. */
export async function withObserved<Period extends { step: number; validTime: number }>(
  db: Db,
  siteId: string,
  periods: readonly Period[],
): Promise<(Period & Observed)[]> {
  for (const [step, alike] of groupBy(periods, (period) => period.step)) {
    const first = alike.reduce((time, { validTime }) => Math.min(time, validTime), Infinity);
    const last = alike.reduce((time, { validTime }) => Math.max(time, validTime), -Infinity);
    const measured = new Map((await measurements(db, { id: siteId, step }, first, last)).map((row) => [row.time, row]));
    for (const period of alike) {
      const row = measured.get(period.validTime);
      Object.assign(period, { observed: row?.ghi ?? NaN, observedPowerKw: row?.powerKw ?? NaN });
    }
  }
  return periods as (Period & Observed)[];
}

export const loadOutcomes = async (db: Db, span: IssueSpan, query: IssueQuery): Promise<(SitePeriod & Observed)[]> =>
  withObserved(db, span.id, await loadSiteIssues(db, span, query));

/** The hourly product issued from `from` to `to`, beside what was measured. */
export const loadHourlyOutcomes = (
  db: Db,
  id: string,
  from: number,
  to: number,
  versions: IssueQuery['versions'] = 'first',
): Promise<(SitePeriod & Observed)[]> =>
  loadOutcomes(db, { id, step: HOUR, from, to }, { product: 'forecast', versions, leads: HOURLY_LEADS });
