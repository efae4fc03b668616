import { HOUR } from '../../base/time.js';
import type { SiteSettings } from '../../forecasting/settings.js';
import type { Db } from '../database.js';
import { type IssuedPeriod, loadIssues } from './load-issues.js';
import type { Field } from './packing.js';

const BRIEF = [
  'ghi',
  'powerKw',
  'possibleKw',
  'method',
  'powerMethod',
  'modelId',
  'plantState',
  'measuredTime',
  'inService',
  'lossStart',
] as const;

/** As much of a forecast as is asked for a whole fleet at once. */
export type BriefForecast = IssuedPeriod<(typeof BRIEF)[number]>;

type Grid = Pick<SiteSettings, 'id' | 'step'>;

/** Each site's newest issue on a grid, as it stood at `asOf`. */
export const loadNewestIssues = <Name extends Field>(
  db: Db,
  grids: readonly Grid[],
  asOf: number,
  fields: readonly Name[],
): Promise<IssuedPeriod<Name>[][]> =>
  loadIssues(
    db,
    grids.map(({ id, step }) => ({ id, step, to: asOf, madeBy: asOf })),
    { product: 'forecast', versions: 'newest' },
    fields,
  );

/** For each site, its newest issue by the hour, and the same at its own step. */
export async function loadBriefIssues(
  db: Db,
  sites: readonly Grid[],
  asOf: number,
): Promise<Record<'hourly' | 'own', BriefForecast[]>[]> {
  const stepped = sites.filter(({ step }) => step < HOUR);
  const found = await loadNewestIssues(db, [...sites.map(({ id }) => ({ id, step: HOUR })), ...stepped], asOf, BRIEF);
  let next = sites.length;
  return sites.map(({ step }, i) => ({ hourly: found[i], own: found[step < HOUR ? next++ : i] }));
}
