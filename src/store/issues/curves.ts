import { type AliasedRawBuilder, type RawBuilder, sql, type SqlBool } from 'kysely';
import { groupBy, remember } from '../../base/collections.js';
import { HOUR, SECOND } from '../../base/time.js';
import type { Target } from '../../forecasting/roles.js';
import type { Db } from '../database.js';
import { newestIssueTime } from './newest-issue-time.js';

/** The periods of a site that end from `first` to `last`. A site may have several, all of one step and target. */
export interface PeriodRange {
  readonly siteId: string;
  readonly step: number;
  readonly target: Target;
  readonly first: number;
  readonly last: number;
}

/** Of one stretch, in no order: the ends of the periods that have a value, in seconds, and their values. */
export type Pairs = readonly [seconds: readonly number[], values: readonly number[]];

/** By site. */
export type Values = Map<string, Pairs[]>;

const COLUMNS = { ghi: 'ghi', power: 'powerKw' } as const;
const RETRACTIONS = { ghi: 'retractedAt', power: 'powerRetractedAt' } as const;

type Given = AliasedRawBuilder<{ siteId: string; first: number; last: number }, 'given'>;

interface Packed {
  readonly siteId: string;
  readonly pairs: readonly [seconds: readonly number[] | null, values: readonly number[] | null] | null;
}

const given = (stretches: readonly PeriodRange[]): Given =>
  sql<{ siteId: string; first: number; last: number }>`(
    select site_id, to_timestamp(first) as first, to_timestamp(last) as last
    from unnest(${stretches.map(({ siteId }) => siteId)}::text[],
      ${stretches.map(({ first }) => first / SECOND)}::float8[],
      ${stretches.map(({ last }) => last / SECOND)}::float8[]) as stretch (site_id, first, last))`.as('given');

/** One row a stretch: for a fleet, a row a period would cost ten times as much. */
const pairs = (time: string, value: string): RawBuilder<Packed['pairs']> =>
  sql`json_build_array(array_agg(date_part('epoch', ${sql.ref(time)})::int8), array_agg(${sql.ref(value)}))`;

/** The rows whose `time` is in the stretch, and that have a value. */
const inStretch = (time: string, target: Target): RawBuilder<SqlBool> =>
  sql`${sql.ref(time)} between given.first and given.last and ${sql.ref(COLUMNS[target])} is not null`;

async function valuesOf(
  stretches: readonly PeriodRange[],
  query: (given: Given, alike: PeriodRange) => Promise<readonly Packed[]>,
): Promise<Values> {
  const values: Values = new Map();
  for (const alike of groupBy(stretches, ({ step, target }) => `${step} ${target}`).values()) {
    for (const row of await query(given(alike), alike[0])) {
      const [seconds, numbers] = row.pairs ?? [];
      if (seconds && numbers) remember(values, row.siteId, () => []).push([seconds, numbers]);
    }
  }
  return values;
}

/** What the view `measurements` trusts. */
export const measuredValues = (db: Db, stretches: readonly PeriodRange[]): Promise<Values> =>
  valuesOf(stretches, (sites, { step, target }) =>
    db
      .selectFrom(sites)
      .select((eb) => [
        'given.siteId',
        eb
          .selectFrom((step === HOUR ? 'stationHours as m' : 'stationSteps as m') as 'stationSteps as m')
          .select(pairs('m.time', COLUMNS[target]).as('pairs'))
          .whereRef('m.siteId', '=', 'given.siteId')
          .$if(step < HOUR, (query) => query.where('m.step', '=', step))
          .where(inStretch('m.time', target))
          .where(RETRACTIONS[target], 'is', null)
          .as('pairs'),
      ])
      .execute(),
  );

/** For each period, the forecast that was issued as it began. */
export const lastForecastValues = (db: Db, stretches: readonly PeriodRange[]): Promise<Values> =>
  valuesOf(
    stretches.map((each) => ({ ...each, first: each.first - each.step, last: each.last - each.step })),
    (sites, { step, target }) =>
      db
        .selectFrom(sites)
        .select((eb) => [
          'given.siteId',
          eb
            .selectFrom('forecasts as f')
            .select(pairs('f.validTime', COLUMNS[target]).as('pairs'))
            .whereRef('f.siteId', '=', 'given.siteId')
            .where('f.step', '=', step)
            .where(inStretch('f.issueTime', target))
            .where('f.horizon', '=', 1)
            .as('pairs'),
        ])
        .execute(),
  );

/** From each site's newest outlook at `asOf`, whose issue times come with them. */
export async function outlookValues(
  db: Db,
  stretches: readonly PeriodRange[],
  asOf: number,
): Promise<{ values: Values; issueTimes: Map<string, number> }> {
  const issueTimes = new Map<string, number>();
  const values = await valuesOf(stretches, async (sites, { step, target }) => {
    const rows = await db
      .selectFrom(sites)
      .crossJoinLateral(newestIssueTime(db, 'outlooks', sql.ref<string>('given.siteId'), step, asOf).as('newest'))
      .select((eb) => [
        'given.siteId',
        'newest.issueTime',
        eb
          .selectFrom('outlookPeriods as p')
          .select(pairs('p.validTime', COLUMNS[target]).as('pairs'))
          .whereRef('p.siteId', '=', 'given.siteId')
          .where('p.step', '=', step)
          .whereRef('p.issueTime', '=', 'newest.issueTime')
          .where(inStretch('p.validTime', target))
          .as('pairs'),
      ])
      .execute();
    for (const { siteId, issueTime } of rows) issueTimes.set(siteId, issueTime);
    return rows;
  });
  return { values, issueTimes };
}
