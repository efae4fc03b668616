import { sql } from 'kysely';
import type { Forecast } from '../forecasting/issuing/issue.js';
import type { Db } from './database.js';
import { relation } from './insert.js';
import { at } from './values.js';

const PACKED = ['horizon', 'ghi', 'powerKw', 'possibleKw', 'method', 'powerMethod', 'modelId', 'plantState'] as const;

/** As much of a forecast as is asked for a whole fleet at once. */
export type BriefForecast = Pick<Forecast, 'issueTime' | 'validTime' | (typeof PACKED)[number]>;

type Packed = readonly [
  horizon: number,
  ghi: number | null,
  powerKw: number | null,
  possibleKw: number | null,
  method: Forecast['method'],
  powerMethod: Forecast['powerMethod'],
  modelId: Forecast['modelId'],
  plantState: Forecast['plantState'],
];

function unpacked(issueTime: number, step: number, packed: Packed): BriefForecast {
  const [horizon, ghi, powerKw, possibleKw, method, powerMethod, modelId, plantState] = packed;
  return {
    issueTime,
    validTime: issueTime + horizon * step,
    horizon,
    ghi: ghi ?? NaN,
    powerKw: powerKw ?? NaN,
    possibleKw: possibleKw ?? NaN,
    method,
    powerMethod,
    modelId,
    plantState,
  };
}

/** By site, its newest issue on the grid named, as it stood at `asOf`. One row a site: rows cost more than numbers. */
export async function newestIssues(
  db: Db,
  grids: readonly { siteId: string; step: number }[],
  asOf: number,
): Promise<Map<string, BriefForecast[]>> {
  const columns = sql.join(PACKED.map((name) => sql.ref(name)));
  const packed = sql<Packed[]>`json_agg(json_build_array(${columns}))`.as('packed');
  const rows = await db
    .selectFrom(relation('forecasts', grids))
    .crossJoinLateral((eb) =>
      eb
        .selectFrom('forecasts')
        .select('issueTime')
        .whereRef('forecasts.siteId', '=', 'given.siteId')
        .whereRef('forecasts.step', '=', 'given.step')
        .where('issueTime', '<=', at(asOf))
        .orderBy('issueTime', 'desc')
        .limit(1)
        .as('newest'),
    )
    .select(['given.siteId', 'given.step', 'newest.issueTime'])
    .select((eb) => {
      const revised = eb
        .selectFrom('revisedForecasts as f')
        .select(packed)
        .whereRef('f.siteId', '=', 'given.siteId')
        .whereRef('f.step', '=', 'given.step')
        .whereRef('f.issueTime', '=', 'newest.issueTime')
        .where('revisedAt', '<=', at(asOf))
        .groupBy('revision')
        .orderBy('revision', 'desc')
        .limit(1);
      const first = eb
        .selectFrom('forecasts as f')
        .select(packed)
        .whereRef('f.siteId', '=', 'given.siteId')
        .whereRef('f.step', '=', 'given.step')
        .whereRef('f.issueTime', '=', 'newest.issueTime');
      return eb.fn.coalesce(revised, first).$castTo<Packed[]>().as('periods');
    })
    .execute();
  return new Map(
    rows.map(({ siteId, step, issueTime, periods }) => [
      siteId,
      periods.map((each) => unpacked(issueTime, step, each)).sort((a, b) => a.horizon - b.horizon),
    ]),
  );
}
