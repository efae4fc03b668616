import { MINUTE } from '../base/time.js';
import type { Site } from '../config/config.js';
import { type Portfolio } from '../forecasting/portfolios/portfolio.js';
import { energyOf } from '../forecasting/portfolios/totals.js';
import { listOf, type PORTFOLIO_MEASUREMENT_FIELDS } from '../reporting/portfolio-records.js';
import type { Db } from '../store/database.js';
import { type MeasurementRow, measurements } from '../store/measurements/trusted.js';
import { portfolioMeasurements } from '../store/portfolios/measurements.js';
import type { Cell } from '../text/csv.js';
import { type LineupEra, loadByEra, loadLineupEras, loadStepEras } from './eras.js';

type Row = Record<(typeof PORTFOLIO_MEASUREMENT_FIELDS)[number], Cell>;

/** The summed power in the periods that end from `from` to `to`, each over the members and at the step of its time. */
export async function loadPortfolioMeasurements(
  db: Db,
  portfolio: Portfolio,
  from: number,
  to: number,
): Promise<Row[]> {
  const load = async (era: LineupEra, first: number, last: number) =>
    (await portfolioMeasurements(db, era, era.step, first, last)).map(({ unmeasured, ...period }) => ({
      ...period,
      portfolioId: portfolio.id,
      stepMinutes: era.step / MINUTE,
      energyKwh: energyOf(period.powerKw, era.step),
      isComplete: unmeasured.length === 0,
      unmeasuredSites: listOf(unmeasured),
      lineupId: era.id,
    }));
  return loadByEra(await loadLineupEras(db, portfolio), { from, to }, load, ({ isComplete }) => isComplete);
}

/** The periods that end from `from` to `to`, each at the step that the site had then. */
export const loadSiteMeasurements = async (db: Db, site: Site, from: number, to: number): Promise<MeasurementRow[]> =>
  loadByEra(await loadStepEras(db, site, from), { from, to }, ({ step }, first, last) =>
    measurements(db, { id: site.id, step }, first, last),
  );
