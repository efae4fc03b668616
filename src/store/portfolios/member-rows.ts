import { type RawBuilder, type SelectQueryBuilder, sql } from 'kysely';
import { groupBy } from '../../base/collections.js';
import { HOUR } from '../../base/time.js';
import type {
  MemberMeasurement,
  MemberPeriod,
  MemberRecord,
  OutlookTimes,
} from '../../forecasting/portfolios/members.js';
import { measuredStep, type Portfolio, reachOn, sourceSteps } from '../../forecasting/portfolios/portfolio.js';
import type { Db } from '../database.js';
import { relation } from '../sql/insert.js';
import { newestIssueTime } from '../issues/newest-issue-time.js';
import { anyOf, at, listed, nullsToNaN } from '../sql/values.js';

const PERIOD = [
  ...(['siteId', 'step', 'issueTime', 'validTime', 'clearSky'] as const),
  ...(['powerKw', 'powerP10Kw', 'powerP90Kw', 'smartPersistenceKw'] as const),
];

const timeList = (times: readonly number[]): RawBuilder<number[]> =>
  sql`${times.map((time) => new Date(time).toISOString())}::timestamptz[]`;

interface Power {
  siteId: string;
  time: number;
  powerKw: number;
  powerRetractedAt: number | null;
}

/** The periods of one grid that end in (after, to] and have a power. */
export function measuredPower(
  db: Db,
  siteIds: readonly string[],
  grid: number,
  after: number,
  to: number,
): SelectQueryBuilder<{ measured: Power }, 'measured', object> {
  const columns = ['siteId', 'time', 'powerKw', 'powerRetractedAt'] as const;
  const steps = db.selectFrom('stationSteps').select(columns).where('step', '=', grid);
  const periods = grid === HOUR ? db.selectFrom('stationHours').select(columns) : steps;
  return db
    .selectFrom(periods.$narrowType<{ powerKw: number }>().as('measured'))
    .where('siteId', '=', anyOf(siteIds))
    .where('time', '>', at(after))
    .where('time', '<=', at(to))
    .where('powerKw', 'is not', null);
}

/** By a grid of the members, those whose issues on it make up the portfolio's on `step`. */
function sourcesOf(portfolio: Portfolio, step: number): [grid: number, siteIds: string[]][] {
  const pairs = portfolio.members.flatMap((member) =>
    sourceSteps(portfolio, member, step).map((grid) => ({ grid, id: member.id })),
  );
  return [...groupBy(pairs, ({ grid }) => grid)].map(([grid, some]) => [grid, some.map(({ id }) => id)]);
}

async function forecastsOf(
  db: Db,
  portfolio: Portfolio,
  step: number,
  issueTimes: readonly number[],
): Promise<MemberPeriod[]> {
  const found: MemberPeriod[][] = [];
  for (const [grid, siteIds] of sourcesOf(portfolio, step)) {
    const first = db.selectFrom('forecasts').select([...PERIOD, 'horizon', sql<number>`0`.as('revision')]);
    const revised = db.selectFrom('revisedForecasts').select([...PERIOD, 'horizon', 'revision']);
    const rows = await db
      .selectFrom(first.unionAll(revised).as('version'))
      .select(PERIOD)
      .distinctOn(['siteId', 'issueTime', 'horizon'])
      .where('siteId', '=', anyOf(siteIds))
      .where('step', '=', grid)
      .where('issueTime', '=', sql<number>`any(${timeList(issueTimes)})`)
      .where('horizon', '<=', reachOn(portfolio, step) / grid)
      .orderBy('siteId')
      .orderBy('issueTime')
      .orderBy('horizon')
      .orderBy('revision', 'desc')
      .execute();
    found.push(nullsToNaN(rows));
  }
  return found.flat();
}

async function outlookTimesOf(db: Db, { members }: Portfolio, asOf: number): Promise<OutlookTimes> {
  const wanted = members.map(({ id, step }) => ({ siteId: id, step }));
  const rows = await db
    .selectFrom(relation('outlooks', wanted))
    .crossJoinLateral(
      newestIssueTime(db, 'outlooks', sql.ref<string>('given.siteId'), sql.ref<number>('given.step'), asOf).as(
        'newest',
      ),
    )
    .select(['given.siteId', 'newest.issueTime'])
    .execute();
  return new Map(rows.map(({ siteId, issueTime }) => [siteId, issueTime]));
}

async function outlooksOf(
  db: Db,
  { members }: Portfolio,
  times: OutlookTimes,
  after: number,
  to: number,
): Promise<MemberPeriod[]> {
  const wanted = members.flatMap(({ id, step }) => {
    const issueTime = times.get(id);
    return issueTime === undefined ? [] : [{ siteId: id, step, issueTime }];
  });
  if (wanted.length === 0) return [];
  const rows = await db
    .selectFrom(relation('outlooks', wanted))
    .innerJoin('outlookPeriods as p', (join) =>
      join
        .onRef('p.siteId', '=', 'given.siteId')
        .onRef('p.step', '=', 'given.step')
        .onRef('p.issueTime', '=', 'given.issueTime'),
    )
    .select(PERIOD.map((column) => `p.${column}` as const))
    .where('p.validTime', '>', at(after))
    .where('p.validTime', '<=', at(to))
    .execute();
  return nullsToNaN(rows);
}

export function storedRecord(db: Db, portfolio: Portfolio): MemberRecord {
  return {
    forecasts: (step, issueTimes) => forecastsOf(db, portfolio, step, issueTimes),
    outlookTimes: (asOf) => outlookTimesOf(db, portfolio, asOf),
    outlooks: (times, after, to) => outlooksOf(db, portfolio, times, after, to),
    async measured(step, after, to, asOf) {
      const found: MemberMeasurement[][] = [];
      for (const [grid, alike] of groupBy(portfolio.members, (member) => measuredStep(member, step))) {
        const siteIds = alike.map(({ id }) => id);
        const rows = await measuredPower(db, siteIds, grid, after, to)
          .select(['siteId', 'time as validTime', 'powerKw'])
          .where((eb) => eb('powerRetractedAt', 'is', null).or('powerRetractedAt', '>', at(asOf)))
          .execute();
        found.push(rows.map((row) => ({ ...row, step: grid })));
      }
      return found.flat();
    },
  };
}

export interface Arrivals {
  /** Members' issues: those that the portfolio's is made from, and those of them that are there. */
  readonly expected: number;
  readonly issued: number;
  readonly hindcasts: number;
  readonly revisedRows: number;
}

export async function arrivalsAt(db: Db, portfolio: Portfolio, step: number, time: number): Promise<Arrivals> {
  const arrivals = { expected: 0, issued: 0, hindcasts: 0, revisedRows: 0 };
  for (const [grid, siteIds] of sourcesOf(portfolio, step)) {
    const rowsIn = (table: 'forecasts' | 'revisedForecasts') =>
      db
        .selectFrom(table)
        .select(({ fn }) => fn.countAll<number>().as('count'))
        .where('siteId', '=', anyOf(siteIds))
        .where('step', '=', grid)
        .where('issueTime', '=', at(time));
    const issues = rowsIn('forecasts').where('horizon', '=', 1);
    const { issued, hindcasts, revised } = await db
      .selectNoFrom([
        issues.as('issued'),
        issues.where('isHindcast', '=', true).as('hindcasts'),
        rowsIn('revisedForecasts').as('revised'),
      ])
      .executeTakeFirstOrThrow();
    arrivals.expected += siteIds.length;
    arrivals.issued += issued ?? 0;
    arrivals.hindcasts += hindcasts ?? 0;
    arrivals.revisedRows += revised ?? 0;
  }
  return arrivals;
}

/** The first `most` of `times` at which every member has issued power. `times` is newest first. */
export async function issuedByAll(
  db: Db,
  portfolio: Portfolio,
  step: number,
  times: readonly number[],
  most: number,
): Promise<readonly number[]> {
  const sources = sourcesOf(portfolio, step);
  let left = times;
  for (const [place, [grid, siteIds]] of sources.entries()) {
    if (left.length === 0) break;
    const issues = db
      .selectFrom('forecasts')
      .select('issueTime')
      .where('siteId', '=', sql.ref<string>('site.value'))
      .where('step', '=', grid);
    // The times before the youngest member began are ruled out without asking for each.
    const { start } = await db
      .selectFrom(listed(siteIds, 'site'))
      .select(
        sql<number | null>`max(coalesce(${issues.orderBy('issueTime').limit(1)}, ${at(left[0] + 1)}))`.as('start'),
      )
      .executeTakeFirstOrThrow();
    left = left.filter((time) => time >= (start ?? Infinity));
    if (left.length === 0) break;
    const lacking = db
      .selectFrom(listed(siteIds, 'site'))
      .select('site.value')
      .where((eb) =>
        eb.not(
          eb.exists(
            issues.where('issueTime', '=', sql.ref<number>('slot.time')).where('powerKw', 'is not', null).offset(0),
          ),
        ),
      );
    const rows = await db
      .selectFrom(sql<{ time: number }>`unnest(${timeList(left)})`.as<'slot'>(sql`slot (time)`))
      .select('slot.time')
      .where((eb) => eb.not(eb.exists(lacking.offset(0))))
      // Unsorted, they come in the order given, and the search ends with the last that is wanted.
      .limit(place === sources.length - 1 ? most : left.length)
      .execute();
    left = rows.map(({ time }) => time);
  }
  return left;
}
