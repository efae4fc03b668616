import { groupBy } from '../../base/collections.js';
import type { Portfolio, PortfolioProduct } from '../../forecasting/portfolios/portfolio.js';
import { type Total, totalOf } from '../../forecasting/portfolios/totals.js';
import type { Db } from '../database.js';
import { lineupById } from './lineups.js';
import { portfolioMeasurements } from './measurements.js';
import { at, nullsToNaN } from '../sql/values.js';

/** A period of a portfolio's forecast or outlook, as last revised. */
export interface PortfolioRow extends Total {
  readonly portfolioId: string;
  readonly revision: number;
  readonly isHindcast: boolean;
}

export interface PortfolioQuery {
  readonly step: number;
  /** Issue times. */
  readonly from: number;
  readonly to: number;
}

/** Beside what was measured by `asOf`, at the members that each issue had. */
async function issuedRows(
  db: Db,
  portfolio: Portfolio,
  product: PortfolioProduct,
  { step, from, to }: PortfolioQuery,
  asOf: number,
): Promise<PortfolioRow[]> {
  const portfolioId = portfolio.id;
  const issues = db
    .selectFrom('portfolioIssues')
    .select(['issueTime', 'revision', 'lineupId', 'isHindcast'])
    .distinctOn('issueTime')
    .where((eb) => eb.and({ portfolioId, product, step }))
    .where((eb) => eb.between('issueTime', at(from), at(to)))
    .orderBy('issueTime')
    .orderBy('revision', 'desc');
  const stored = await db
    .selectFrom(issues.as('i'))
    .innerJoin('portfolioPeriods as p', (join) =>
      join.onRef('p.issueTime', '=', 'i.issueTime').onRef('p.revision', '=', 'i.revision'),
    )
    .selectAll('p')
    .select(['i.lineupId', 'i.isHindcast'])
    .where((eb) => eb.and({ portfolioId, product, step }))
    .where((eb) => eb.between('p.issueTime', at(from), at(to)))
    .orderBy('p.validTime')
    .execute();

  const rows: PortfolioRow[] = [];
  for (const [lineupId, periods] of groupBy(nullsToNaN(stored, ['day', 'isWholeDay']), (row) => row.lineupId)) {
    const lineup = await lineupById(db, lineupId);
    const last = Math.min(asOf, periods[periods.length - 1].validTime);
    const measured = await portfolioMeasurements(db, lineup, step, periods[0].validTime, last);
    const byEnd = new Map(measured.map((each) => [each.time, each]));
    for (const period of periods) {
      const { revision, isHindcast, validTime } = period;
      const total = totalOf(period, lineup, byEnd.get(validTime));
      rows.push({ ...total, portfolioId, revision, isHindcast });
    }
  }
  return rows.sort((a, b) => a.issueTime - b.issueTime || a.validTime - b.validTime);
}

export const portfolioForecasts = (
  db: Db,
  portfolio: Portfolio,
  query: PortfolioQuery,
  asOf: number,
): Promise<PortfolioRow[]> => issuedRows(db, portfolio, 'forecast', query, asOf);

export interface IssueHead {
  readonly issueTime: number;
  readonly revision: number;
  readonly basis: string;
  readonly isHindcast: boolean;
  readonly issuedAt: number;
}

export const newestIssue = (
  db: Db,
  portfolioId: string,
  product: PortfolioProduct,
  step: number,
  asOf: number,
): Promise<IssueHead | undefined> =>
  db
    .selectFrom('portfolioIssues')
    .select(['issueTime', 'revision', 'basis', 'isHindcast', 'issuedAt'])
    .where((eb) => eb.and({ portfolioId, product, step }))
    .where('issueTime', '<=', at(asOf))
    .orderBy('issueTime', 'desc')
    .orderBy('revision', 'desc')
    .limit(1)
    .executeTakeFirst();

async function newestRows(
  db: Db,
  portfolio: Portfolio,
  product: PortfolioProduct,
  step: number,
  asOf: number,
): Promise<PortfolioRow[]> {
  const newest = await newestIssue(db, portfolio.id, product, step, asOf);
  return newest ? issuedRows(db, portfolio, product, { step, from: newest.issueTime, to: newest.issueTime }, asOf) : [];
}

/** The newest issue on a grid, by default the portfolio's own, however old. */
export const newestPortfolioForecast = (
  db: Db,
  portfolio: Portfolio,
  asOf: number,
  step: number = portfolio.step,
): Promise<PortfolioRow[]> => newestRows(db, portfolio, 'forecast', step, asOf);

/** The newest outlook, from its issue to the end of the next day. */
export const portfolioOutlook = (db: Db, portfolio: Portfolio, asOf: number): Promise<PortfolioRow[]> =>
  newestRows(db, portfolio, 'outlook', portfolio.step, asOf);
