import { groupBy } from '../../src/base/collections.js';
import { InputError, quote } from '../../src/base/errors.js';
import { mean, range, sum } from '../../src/base/numbers.js';
import { Random } from '../../src/base/random.js';
import { HOUR, SECOND } from '../../src/base/time.js';
import type { Site } from '../../src/config/config.js';
import { DEFAULT_OUTLIERS } from '../../src/config/schema.js';
import { rmseDifference } from '../../src/forecasting/scoring/bootstrap.js';
import type { Backtest } from '../../src/forecasting/scoring/outcomes.js';
import { isScored, scoresOf } from '../../src/forecasting/scoring/scores.js';
import { REGRESSOR_NAMES } from '../../src/regressors/fitted.js';
import { dailyScores } from '../../src/reporting/backtest-scores.js';
import type { Comparison } from '../../src/reporting/comparison.js';
import { SEARCH_METHODS } from '../../src/search/run-search.js';
import { solarDay } from '../../src/solar/position.js';
import type { SiteData } from '../../src/sources/read-feeds.js';
import { backtest, type BacktestOptions } from './backtest.js';

const DEFAULT_COMBINATION = 'cro-sp+elm';

export interface CompareOptions extends BacktestOptions {
  readonly combinations: readonly string[];
  readonly seeds: number;
  /** Fits for each search. */
  readonly budget: number;
}

/** A site set up as a combination such as `ga+svr` names it. What it leaves out is the default's. */
export function configured(site: Site, combination: string): Site {
  let selection: Site['selection'] = { ...site.selection, method: 'cro-sp' };
  let model: Site['model'] = { ...site.model, regressor: 'elm', outliers: undefined };
  for (const part of combination.split('+')) {
    const method = [...SEARCH_METHODS, 'none' as const].find((name) => name === part);
    const regressor = REGRESSOR_NAMES.find((name) => name === part);
    if (method) selection = { ...selection, method };
    else if (regressor) model = { ...model, regressor };
    else if (part === 'c1' || part === 'c2') selection = { ...selection, crossover: part };
    else if (part === 'd1' || part === 'd2') selection = { ...selection, dynamics: part };
    else if (part === 'dbscan') model = { ...model, outliers: site.model.outliers ?? DEFAULT_OUTLIERS };
    else
      throw new InputError(
        `${quote(part)} is not a search (${SEARCH_METHODS.join(', ')}, none), a regressor (${REGRESSOR_NAMES.join(', ')}), dbscan, c1, c2, d1 or d2`,
      );
  }
  return { ...site, selection, model };
}

const nameOf = ({ selection, model }: Site): string =>
  [
    selection.method,
    ...(selection.method === 'gga' ? [selection.crossover, selection.dynamics] : []),
    model.regressor,
    ...(model.outliers ? ['dbscan'] : []),
  ].join('+');

/** Sums of squared errors by local solar day, over all seeds. */
function squaresByDay(runs: readonly Backtest[]): Map<number, { n: number; squares: number }> {
  const rows = runs.flatMap(({ forecasts }) => forecasts.filter(isScored));
  const days = groupBy(rows, ({ validTime }) => solarDay(runs[0].site.longitude, validTime - HOUR / 2));
  return new Map(
    [...days].map(([day, some]) => [
      day,
      { n: some.length, squares: sum(some.map(({ ghi, observed }) => (ghi - observed) ** 2)) },
    ]),
  );
}

/** The default, no selection at all, and the chosen combinations, each through the same backtest with the same seeds. */
export async function compare(
  site: Site,
  data: SiteData,
  options: CompareOptions,
): Promise<{ rows: Comparison[]; baseline: Backtest }> {
  const wanted = [DEFAULT_COMBINATION, 'none', ...options.combinations].map((combination) =>
    configured(site, combination),
  );
  const entrants = [...new Map(wanted.map((each) => [nameOf(each), each])).values()];
  const rows: Comparison[] = [];
  let baseline: Backtest[] | undefined;

  for (const [place, entrant] of entrants.entries()) {
    const runs: Backtest[] = [];
    const started = performance.now();
    for (const i of range(options.seeds)) {
      const onProgress = (share: number): void =>
        options.onProgress?.((place + (i + share) / options.seeds) / entrants.length);
      const seeded = { ...entrant, seed: site.seed + i, selection: { ...entrant.selection, budget: options.budget } };
      runs.push(await backtest(seeded, data, { ...options, onProgress, withoutOutlook: true }));
    }
    const seconds = (performance.now() - started) / SECOND / options.seeds;
    const others = squaresByDay((baseline ??= runs));
    const paired = [...squaresByDay(runs)].map(([day, { n, squares }]) => ({
      n,
      own: squares,
      other: others.get(day)?.squares ?? NaN,
    }));
    const sets = runs.flatMap((run) => run.sets.filter(({ inputs }) => inputs === (options.inputs ?? 'both')));
    rows.push({
      name: nameOf(entrant),
      ...scoresOf(runs.flatMap(({ forecasts }) => forecasts)),
      ...rmseDifference(paired, new Random(site.seed)),
      dailyRmse: dailyScores(
        runs.flatMap(({ daily }) => daily),
        0,
      ).total.rmse,
      features: mean(sets.map(({ features }) => features.length)),
      fits: mean(sets.map(({ fits }) => fits)),
      seconds,
    });
  }
  return { rows, baseline: (baseline as Backtest[])[0] };
}
