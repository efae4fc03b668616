import { type RawBuilder, sql } from 'kysely';
import { HOUR } from '../../base/time.js';
import type { Forecast } from '../../forecasting/issuing/issue.js';
import { HORIZONS } from '../../forecasting/roles.js';
import type { Db } from '../database.js';
import { newestIssueTime } from './newest-issue-time.js';
import { at, listed } from '../sql/values.js';

interface Newest<Packed> {
  readonly siteId: string;
  readonly issueTime: number;
  readonly packed: Packed;
}

/** Each site's newest issue as it stood at `asOf`, through an aggregate. For a fleet, rows cost more than numbers. */
function newestPacked<Packed>(
  db: Db,
  siteIds: readonly string[],
  step: number,
  asOf: number,
  aggregate: RawBuilder<Packed>,
): Promise<Newest<Packed>[]> {
  return db
    .selectFrom(listed(siteIds, 'site'))
    .crossJoinLateral(newestIssueTime(db, 'forecasts', sql.ref<string>('site.value'), step, asOf).as('newest'))
    .select(['site.value as siteId', 'newest.issueTime'])
    .select((eb) => {
      const revised = eb
        .selectFrom('revisedForecasts as f')
        .select(aggregate.as('packed'))
        .whereRef('f.siteId', '=', 'site.value')
        .where('step', '=', step)
        .whereRef('f.issueTime', '=', 'newest.issueTime')
        .where('revisedAt', '<=', at(asOf))
        .groupBy('revision')
        .orderBy('revision', 'desc')
        .limit(1);
      const first = eb
        .selectFrom('forecasts as f')
        .select(aggregate.as('packed'))
        .whereRef('f.siteId', '=', 'site.value')
        .where('step', '=', step)
        .whereRef('f.issueTime', '=', 'newest.issueTime');
      return eb.fn.coalesce(revised, first).as('packed');
    })
    .$castTo<Newest<Packed>>()
    .execute();
}

/** As much of an hourly forecast as is asked for a whole fleet at once. */
export type BriefForecast = Pick<
  Forecast,
  'issueTime' | 'horizon' | 'ghi' | 'method' | 'powerMethod' | 'modelId' | 'plantState'
>;

type PackedHour = readonly [
  number,
  number | null,
  Forecast['method'],
  Forecast['powerMethod'],
  Forecast['modelId'],
  Forecast['plantState'],
];

/** By site, the hourly product. */
export async function newestHours(
  db: Db,
  siteIds: readonly string[],
  asOf: number,
): Promise<Map<string, BriefForecast[]>> {
  const aggregate = sql<
    PackedHour[]
  >`json_agg(json_build_array(horizon, ghi, method, power_method, model_id, plant_state)
    order by horizon) filter (where horizon <= ${HORIZONS.length})`;
  const rows = await newestPacked(db, siteIds, HOUR, asOf, aggregate);
  const unpacked = ({ issueTime, packed }: Newest<PackedHour[]>): BriefForecast[] =>
    packed.map(([horizon, ghi, method, powerMethod, modelId, plantState]) => {
      return { issueTime, horizon, ghi: ghi ?? NaN, method, powerMethod, modelId, plantState };
    });
  return new Map(rows.map((row) => [row.siteId, unpacked(row)]));
}

/** An issue at a site's own step and reach. */
export interface BriefIssue {
  readonly issueTime: number;
  /** From the first horizon on. */
  readonly ghi: readonly (number | null)[];
  readonly powerKw: readonly (number | null)[];
  /** The most that would be possible in the periods to come in which the plant is down. Null if there are none. */
  readonly lostKw: number | null;
}

/** By site, for sites of one step. */
export async function newestSteps(
  db: Db,
  siteIds: readonly string[],
  step: number,
  asOf: number,
): Promise<[string, BriefIssue][]> {
  const aggregate = sql<[BriefIssue['ghi'], BriefIssue['powerKw'], BriefIssue['lostKw']]>`json_build_array(
    array_agg(ghi order by horizon), array_agg(power_kw order by horizon),
    max(possible_kw) filter (where plant_state = 'down' and valid_time > ${at(asOf)}))`;
  const rows = await newestPacked(db, siteIds, step, asOf, aggregate);
  return rows.map(({ siteId, issueTime, packed: [ghi, powerKw, lostKw] }) => [
    siteId,
    { issueTime, ghi, powerKw, lostKw },
  ]);
}
