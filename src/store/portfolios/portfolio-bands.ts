import type { Portfolio, PortfolioProduct } from '../../forecasting/portfolios/portfolio.js';
import type { Db } from '../database.js';
import { newestIssue } from './portfolios.js';
import { at, nullsToNaN } from '../sql/values.js';

export interface BandRow {
  readonly validTime: number;
  readonly powerKw: number;
  readonly powerP10Kw: number;
  readonly powerP90Kw: number;
}

/** The periods after `now` of the newest issue that have all members. Nothing is read of the members themselves. */
export async function portfolioBand(
  db: Db,
  { id, step }: Portfolio,
  product: PortfolioProduct,
  now: number,
): Promise<BandRow[]> {
  const newest = await newestIssue(db, id, product, step, now);
  if (!newest) return [];
  const rows = await db
    .selectFrom('portfolioPeriods')
    .select(['validTime', 'powerKw', 'powerP10Kw', 'powerP90Kw'])
    .where((eb) => eb.and({ portfolioId: id, product, step, revision: newest.revision }))
    .where('issueTime', '=', at(newest.issueTime))
    .where('validTime', '>', at(now))
    .where((eb) => eb(eb.fn('cardinality', ['missing']), '=', 0))
    .execute();
  return nullsToNaN(rows);
}
