import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { stringify } from 'yaml';
import { backtestFleet } from '../../../pipelines/offline/backtest.js';
import { compare, configured } from '../../../pipelines/offline/compare.js';
import type { Loaded } from '../../../pipelines/offline/histories.js';
import { type PortfolioBacktest, replayPortfolio } from '../../../pipelines/offline/replay-portfolio.js';
import { tune } from '../../../pipelines/offline/tune.js';
import { leastBy, unique } from '../../base/collections.js';
import { inFile, InputError } from '../../base/errors.js';
import { ceilTo, DAY, HOUR } from '../../base/time.js';
import { byItself, chooseSites, type Config, loadConfig, type Site } from '../../config/config.js';
import { cron } from '../../config/fields.js';
import { LOOKBACK } from '../../forecasting/history/history.js';
import { HORIZONS, INPUTS, type Inputs } from '../../forecasting/roles.js';
import { backtestTables } from '../../reporting/backtest-scores.js';
import { comparisonTable } from '../../reporting/comparison.js';
import { leftOutNotice } from '../../reporting/portfolio-tables.js';
import { plainTable, tableOf, type TextTable } from '../../reporting/text-table.js';
import { feedWords, fixed, GENERATED_NOTICE } from '../../reporting/words.js';
import { readFeeds, type SiteData } from '../../sources/read-feeds.js';
import { describeWarning, siteWarnings } from '../../stations/warnings.js';
import { type ReportSection, reportPage } from '../../web/pages/report.js';
import { likeConfig, numberIn, parseTime, siteOption, type SiteOptions } from '../options.js';
import { checkWritable, note, print, printTables, withProgress } from '../output.js';
import { dataDir } from '../session.js';
import { type BacktestFiles, writeBacktestFiles } from './backtest-files.js';
import { printPortfolioScores } from './portfolios.js';

interface Period extends SiteOptions {
  readonly from: number;
  readonly to: number;
  readonly train?: string;
}

interface ReplayOptions extends Period {
  readonly inputs: Inputs;
  readonly horizons?: number[];
  readonly report?: string;
}

function parseHorizons(text: string): number[] {
  if (!/^[0-3](,[0-3])*$/.test(text)) throw new InvalidArgumentError('Give horizons from 0 to 3, like 1,2,3.');
  return unique(text.split(',').map(Number)).sort();
}

const sitesOf = ({ config, site }: SiteOptions): readonly Site[] => chooseSites(loadConfig(config), site);

/** Reads a site's files. `others` may share its requests to a public feed. */
async function load(site: Site, others: readonly Site[], options: Period): Promise<Loaded> {
  if (options.to <= options.from)
    throw new InputError('--to must be after --from; the day that --to names is not included');
  const data = await withProgress(site.id, (onProgress) =>
    readFeeds(site, options.from - site.model.window - LOOKBACK, options.to + DAY, join(dataDir(), 'downloads'), {
      kind: 'replay',
      firstIssue: options.from,
      others,
      onProgress,
    }),
  );
  return { site: { ...site, schedule: { ...site.schedule, train: options.train ?? site.schedule.train } }, data };
}

function warnOf({ site, data }: Loaded): void {
  for (const text of [...data.problems, ...siteWarnings(data.hours, site).map(describeWarning)])
    note(`warning: ${site.id}: ${text}`);
}

/** Hands each site's data to `work`, which reports its progress. */
async function forEachSite<T>(
  sites: readonly Site[],
  options: Period,
  work: (site: Site, data: SiteData, onProgress: (share: number) => void) => Promise<T>,
): Promise<T[]> {
  const results: T[] = [];
  for (const site of sites) {
    const loaded = await load(site, sites, options);
    results.push(await withProgress(site.id, (report) => work(loaded.site, loaded.data, report)));
    warnOf(loaded);
  }
  return results;
}

/** The chosen sites, and those that they learn from. One of those that cannot be read is left out, as a dead one is. */
async function loadFleet(
  config: Config,
  options: Period & { alone?: boolean },
): Promise<{ sites: Loaded[]; fleet: Loaded[] }> {
  const chosen = chooseSites(config, options.site).map((site) => (options.alone ? byItself(site) : site));
  const others = chosen.every(({ alone }) => alone) ? [] : config.fleet.filter((site) => !chosen.includes(site));
  const all = [...chosen, ...others];
  const sites: Loaded[] = [];
  for (const site of chosen) sites.push(await load(site, all, options));
  const fleet = sites.filter(({ site }) => !site.alone);
  for (const site of others) {
    try {
      fleet.push(await load(site, all, options));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      note(`warning: ${site.id}: no site learns from it: ${error.message}`);
    }
  }
  return { sites, fleet };
}

function show(site: Site, tables: readonly TextTable[]): void {
  printTables(...tables);
  if (site.generated) print(GENERATED_NOTICE);
}

function save(path: string | undefined, text: () => string): void {
  if (path !== undefined) inFile(path, () => writeFileSync(path, text()));
}

function checkReplay({ inputs, horizons, report }: ReplayOptions): void {
  if (inputs === 'station' && horizons?.includes(0))
    throw new InputError('horizon 0 is downscaling from WRF; it cannot use --inputs station');
  checkWritable(report);
}

async function runBacktest(options: ReplayOptions & BacktestFiles & { alone?: boolean }): Promise<void> {
  checkReplay(options);
  const { out, outSteps, outDays, outScores, outPortfolios, outPortfolioDays } = options;
  for (const path of [out, outSteps, outDays, outScores, outPortfolios, outPortfolioDays]) checkWritable(path);
  const config = loadConfig(options.config);
  const portfolios = options.site === undefined ? config.portfolios : [];
  if ((outPortfolios ?? outPortfolioDays) !== undefined && portfolios.length === 0)
    throw new InputError(
      config.portfolios.length > 0 ? leftOutNotice(config.portfolios) : 'the config has no portfolios to write',
    );
  const { sites, fleet } = await loadFleet(config, options);
  const results = await withProgress(sites.length > 1 ? `${sites.length} sites` : sites[0].site.id, (onProgress) =>
    backtestFleet(sites, fleet, { ...options, onProgress, withoutOutlook: !(outDays ?? outPortfolioDays) }),
  );
  sites.forEach(warnOf);
  const sections = sites.map(({ site }, i): ReportSection => {
    return { site, backtest: results[i], tables: backtestTables(results[i], feedWords(site.feeds)) };
  });
  for (const { site, tables } of sections) show(site, tables);

  const replays = new Map(sites.map(({ site, data }, i) => [site.id, { ...results[i], data }]));
  const totals: PortfolioBacktest[] = [];
  for (const portfolio of portfolios) totals.push(await replayPortfolio(portfolio, replays, options));
  for (const { portfolio, forecasts } of totals) printPortfolioScores(portfolio, forecasts);
  if (portfolios.length < config.portfolios.length) note(leftOutNotice(config.portfolios));
  writeBacktestFiles(options, results, totals);
  save(options.report, () => reportPage(sections));
}

/** Methods are compared and tuned on the hourly GHI product alone, at each site by itself. */
function hourlyGhiOnly(site: Site): Site {
  if (!site.measuresGhi)
    throw new InputError(
      `site ${site.id}: this command scores GHI, which the site does not measure; choose another with --site`,
    );
  return { ...byItself(site), step: HOUR, reach: HORIZONS.length * HOUR, plant: undefined };
}

async function runCompare(
  combinations: string[],
  options: ReplayOptions & { seeds: number; budget: number },
): Promise<void> {
  checkReplay(options);
  const sites = sitesOf(options).map(hourlyGhiOnly);
  for (const combination of combinations) configured(sites[0], combination);
  const sections = await forEachSite(sites, options, async (site, data, onProgress): Promise<ReportSection> => {
    const { rows, baseline } = await compare(site, data, { ...options, combinations, onProgress });
    return {
      site,
      backtest: baseline,
      tables: [comparisonTable(site.id, rows), ...backtestTables(baseline, feedWords(site.feeds))],
    };
  });
  for (const { site, tables } of sections) show(site, tables.slice(0, 1));
  save(options.report, () => reportPage(sections));
}

async function runTune(options: Period & { budget: number }): Promise<void> {
  const all = await forEachSite(sitesOf(options).map(hourlyGhiOnly), options, async (site, data, onProgress) => ({
    site,
    results: await tune(site, data, { ...options, onProgress }),
  }));
  for (const { site, results } of all) {
    const table = tableOf(`${site.id}: mean RMSE over the horizons (W/m²)`, results, {
      search: ({ name }) => name,
      trials: ({ trials }) => trials,
      'tuned on': ({ tunedRmse }) => fixed(tunedRmse, 2),
      'later days': ({ laterRmse }) => fixed(laterRmse, 2),
    });
    // As comments, so that all of the output can be pasted.
    print(plainTable(table).replace(/^/gm, '# '));
    const best = leastBy(results.slice(1), ({ tunedRmse }) => tunedRmse);
    if (site.generated) print(`# ${GENERATED_NOTICE}`);
    if (best.laterRmse >= results[0].laterRmse)
      print('# On the later days these settings did not beat the current config: better keep it.');
    const {
      model: { hidden, ridge, weightScale },
      selection: { species, spawnShare, mutation },
    } = best.tuning;
    print(`# From the ${best.name} search. Paste at the top level, or under site ${site.id}:`);
    print(
      stringify({
        model: { hidden, ridge, weight_scale: weightScale },
        selection: { species, spawn_share: spawnShare, mutation },
      }),
    );
  }
}

export function addExperiments(program: Command): void {
  const wholeHour = (text: string): number => ceilTo(parseTime(text), HOUR);
  const overPeriod = (name: string, description: string): Command =>
    program
      .command(name)
      .description(description)
      .requiredOption('--from <day>', 'the first day, in UTC, or a time', wholeHour)
      .requiredOption('--to <day>', 'the end; this day is not included', wholeHour)
      .addOption(siteOption());
  const replaying = (name: string, description: string): Command =>
    overPeriod(name, description)
      .addOption(new Option('--inputs <feeds>', 'what the models may use').choices(INPUTS).default('both'))
      .option('--horizons <list>', 'hours ahead; 0 is downscaling of WRF (default: 1,2,3)', parseHorizons)
      .option('--train <cron>', 'retrain on this schedule instead, to save time', likeConfig(cron))
      .option('--report <file.html>', 'write a self-contained page with charts');

  replaying('backtest', 'replay the live schedule from the configured files, with no database, and print scores')
    .option('--alone', 'no site learns from another')
    .option('--out <file.csv>', 'write every hourly forecast')
    .option('--out-steps <file.csv>', "write every forecast at the site's step")
    .option('--out-days <file.csv>', 'write every issue of the outlook')
    .option('--out-scores <file.csv>', "write the plant's scores by lead, day and month")
    .option('--out-portfolios <file.csv>', "write every portfolio's forecasts, hourly and at its step")
    .option('--out-portfolio-days <file.csv>', "write every issue of the portfolios' outlooks")
    .action((_, command: Command) => runBacktest(command.optsWithGlobals()));

  replaying('compare', 'backtest rival searches and regressors beside the default and no selection')
    .argument('[combinations...]', 'like ga, svr, gga+c1+d1 or nsga2+mlp-ga+dbscan')
    .option('--seeds <n>', 'backtests of each', numberIn(1, 100), 3)
    .option('--budget <fits>', 'fits for each search', numberIn(100, 1e8), 5000)
    .action((combinations: string[], _, command: Command) => runCompare(combinations, command.optsWithGlobals()));

  overPeriod('tune', "tune the ELM's and the search's parameters, and print config to paste")
    .option(
      '--budget <trials>',
      'trials for Bayesian optimisation, and as many for random search',
      numberIn(1, 500),
      20,
    )
    .action((_, command: Command) => runTune(command.optsWithGlobals()));
}
