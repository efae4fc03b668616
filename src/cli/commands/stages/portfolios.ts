import { issuePortfolios, type PortfolioOptions } from '../../../../pipelines/portfolios.js';
import { RECENT_DAYS } from '../../../../pipelines/verify.js';
import { DAY, floorTo, formatDuration } from '../../../base/time.js';
import { gridsOf, type Portfolio } from '../../../forecasting/portfolios/portfolio.js';
import type { Total } from '../../../forecasting/portfolios/totals.js';
import {
  portfolioDaysTable,
  portfolioForecastTable,
  portfolioScoreTables,
  unscoredNotice,
} from '../../../reporting/portfolio-tables.js';
import { GENERATED_NOTICE } from '../../../reporting/words.js';
import { newestPortfolioForecast, portfolioForecasts, portfolioToday } from '../../../store/portfolios.js';
import { print, printTables } from '../../output.js';
import type { Session } from '../../session.js';

export async function forecastPortfolios(session: Session): Promise<void> {
  const { db, now } = session;
  for (const { portfolio } of await issuePortfolios(session, { atOnce: true })) {
    for (const step of gridsOf(portfolio)) {
      const rows = await newestPortfolioForecast(db, portfolio, now, step);
      if (rows[0]?.issueTime === floorTo(now, step)) printTables(portfolioForecastTable(portfolio, rows));
      else print(`portfolio ${portfolio.id}: no total every ${formatDuration(step)}: no member has a forecast for it`);
    }
    printTables(portfolioDaysTable(portfolio, (await portfolioToday(db, portfolio, now)).days));
  }
}

export async function backfillPortfolios(session: Session, past: PortfolioOptions['past']): Promise<void> {
  for (const { portfolio, hindcasts } of await issuePortfolios(session, { atOnce: true, past })) {
    const none = 'no hindcasts: it lacks no time at which all its members have a forecast';
    print(`portfolio ${portfolio.id}: ${hindcasts > 0 ? `${hindcasts} hindcasts` : none}`);
  }
}

export function printPortfolioScores(portfolio: Portfolio, rows: readonly Total[], when: string = ''): void {
  const tables = portfolioScoreTables(portfolio, rows, when);
  const notice = unscoredNotice(portfolio, rows);
  if (tables.length > 0) printTables(...tables);
  else print(`portfolio ${portfolio.id}: no daylight forecast has been measured at every member${when}`);
  if (notice) print(notice);
  if (tables.length > 0 && portfolio.generated) print(GENERATED_NOTICE);
}

export async function verifyPortfolios({ db, config, now }: Session): Promise<void> {
  for (const portfolio of config.portfolios) {
    const grids = await Promise.all(
      gridsOf(portfolio).map((step) =>
        portfolioForecasts(db, portfolio, { step, from: now - RECENT_DAYS * DAY, to: now }, now),
      ),
    );
    const rows = grids.flat().filter(({ isHindcast, validTime }) => !isHindcast && validTime <= now);
    printPortfolioScores(portfolio, rows, `, last ${RECENT_DAYS} days`);
  }
}
