import { ceilTo, HOUR, MINUTE } from '../base/time.js';
import { commonStep, type Portfolio } from '../forecasting/portfolios/portfolio.js';
import { energyOf, type Measured } from '../forecasting/portfolios/totals.js';
import { listOf, type PORTFOLIO_MEASUREMENT_FIELDS } from '../reporting/portfolio-records.js';
import type { Db } from '../store/database.js';
import { isLineupOf, lineupById, loadLineupStarts } from '../store/portfolios/lineups.js';
import { portfolioMeasurements } from '../store/portfolios/measurements.js';
import type { Cell } from '../text/csv.js';
import { erasOf } from './eras.js';

type Row = Record<(typeof PORTFOLIO_MEASUREMENT_FIELDS)[number], Cell>;

interface Members {
  /** Null until the portfolio's first issue. */
  readonly id: number | null;
  readonly since: number;
  readonly step: number;
  readonly members: readonly { readonly id: string; readonly step: number }[];
}

/** Members that the config has gained or lost count from the portfolio's next issue, which stores their lineup. */
async function loadMembers(db: Db, portfolio: Portfolio): Promise<Members[]> {
  const starts = await loadLineupStarts(db, portfolio.id);
  if (starts.length === 0) return [{ ...portfolio, id: null, since: -Infinity }];
  return Promise.all(
    starts.map(async ({ id, since }) => {
      const lineup = await lineupById(db, id);
      return { ...lineup, since, step: isLineupOf(portfolio, lineup) ? portfolio.step : commonStep(lineup.members) };
    }),
  );
}

/** The summed power in the periods that end from `from` to `to`, each over the members and at the step of its time. */
export async function loadPortfolioMeasurements(
  db: Db,
  portfolio: Portfolio,
  from: number,
  to: number,
): Promise<Row[]> {
  const rows: Row[][] = [];
  for (const era of erasOf(await loadMembers(db, portfolio))) {
    const load = async (step: number): Promise<(Measured & { step: number })[]> => {
      const periods = await portfolioMeasurements(
        db,
        era,
        step,
        Math.max(from, era.after + 1),
        Math.min(to, era.until),
      );
      return periods.map((period) => ({ ...period, step }));
    };
    let periods = await load(era.step);
    if (era.step < HOUR && era.until < Infinity) {
      // A step that a member has left may not have been kept, or was not read up to the change. Its hours are.
      const kept = new Set(
        periods.filter(({ powerKw }) => !Number.isNaN(powerKw)).map(({ time }) => ceilTo(time, HOUR)),
      );
      const hours = (await load(HOUR)).filter(
        ({ time, powerKw }) => !Number.isNaN(powerKw) && !kept.has(time) && time - HOUR >= era.after,
      );
      const replaced = new Set(hours.map(({ time }) => time));
      periods = [...periods.filter(({ time }) => !replaced.has(ceilTo(time, HOUR))), ...hours].sort(
        (a, b) => a.time - b.time,
      );
    }
    rows.push(
      periods.map(({ step, unmeasured, ...period }) => ({
        ...period,
        portfolioId: portfolio.id,
        stepMinutes: step / MINUTE,
        energyKwh: energyOf(period.powerKw, step),
        isComplete: unmeasured.length === 0,
        unmeasuredSites: listOf(unmeasured),
        lineupId: era.id,
      })),
    );
  }
  return rows.flat();
}
