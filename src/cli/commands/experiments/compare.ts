import { compare, configured } from '../../../../pipelines/offline/compare.js';
import { backtestTables } from '../../../reporting/backtest-scores.js';
import { comparisonTable } from '../../../reporting/comparison.js';
import type { ReportSection } from '../../../web/pages/backtest-report.js';
import { printScores } from '../../print-scores.js';
import { saveReport } from './backtest-files.js';
import { checkReplay, type ReplayFlags } from './flags.js';
import { chosenSites, forEachSite, hourlyGhiOnly } from './load-sites.js';

export async function runCompare(
  combinations: string[],
  options: ReplayFlags & { seeds: number; budget: number },
): Promise<void> {
  checkReplay(options);
  const sites = chosenSites(options).map(hourlyGhiOnly);
  for (const combination of combinations) configured(sites[0], combination);
  const sections = await forEachSite(sites, options, async (site, data, onProgress): Promise<ReportSection> => {
    const { rows, baseline } = await compare(site, data, { ...options, combinations, onProgress });
    return {
      site,
      backtest: baseline,
      tables: [comparisonTable(site.id, rows), ...backtestTables(baseline, site.feeds)],
    };
  });
  for (const { site, tables } of sections) printScores(site, tables.slice(0, 1));
  saveReport(options.report, sections);
}
