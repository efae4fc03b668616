import { groupBy } from '../../base/collections.js';
import { quote } from '../../base/errors.js';
import type { Config } from '../../config/config.js';
import type { Db } from '../../store/database.js';
import { Refusal } from '../context.js';
import { type Content, html } from '../html.js';
import { loadFleet, type SiteReading } from '../readings/fleet.js';
import { storedBand, readPortfolio } from '../readings/portfolio.js';
import { credits, generatedNotice, heading, page, type SiteState, stateOf, STATES } from './layout.js';
import { type SiteListing, siteTable } from './parts/site-table.js';
import { portfolioTable, totalSection } from './parts/portfolio-summary.js';

const COUNT_WORDS: Readonly<Record<SiteState, string>> = {
  ailing: 'ailing',
  doubtful: 'worth a look',
  training: 'training',
  healthy: 'healthy',
};

function stateCounts(rows: readonly SiteReading[]): Content {
  const byState = groupBy(rows, ({ health }) => stateOf(health));
  return STATES.map(
    (state) =>
      byState.has(state) &&
      html`<span class="pill ${state}">${byState.get(state)?.length} ${COUNT_WORDS[state]}</span>`,
  );
}

/** One portfolio's total, by default the first, and the sites: all, or the members of the one that was asked for. */
export async function overviewPage(db: Db, config: Config, query: SiteListing, now: number): Promise<string> {
  const { portfolio, q, sort, order } = query;
  const listing = { portfolio, q, sort, order, page: query.page };
  const fleet = await loadFleet(db, config, now);
  const totals = fleet.portfolios.map((each) => readPortfolio(fleet, each, now));
  const asked = totals.find((total) => total.portfolio.id === portfolio);
  if (portfolio !== undefined && !asked) throw new Refusal(404, `there is no portfolio ${quote(portfolio)}`);
  const shown = asked ?? totals.at(0);
  const rows = asked?.rows ?? [...fleet.rows.values()];
  const title = asked?.portfolio.name ?? 'All sites';
  const timezone = shown?.portfolio.timezone ?? config.sites[0].timezone;
  const [band, table] = await Promise.all([
    shown ? storedBand(db, shown, now) : [],
    siteTable(db, rows, listing, fleet.calendar, now),
  ]);
  return page(title, [
    heading(title, stateCounts(rows), '', timezone, now),
    generatedNotice({ generated: rows.every(({ site }) => site.generated) }),
    shown && totalSection(shown, band, now),
    shown && totals.length > 1 && portfolioTable(totals, shown, now),
    table,
    credits(config.sites),
  ]);
}
