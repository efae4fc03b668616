import { unique } from '../../base/collections.js';
import { mean, range, rootMeanSquare } from '../../base/numbers.js';
import { deriveSeed, Random } from '../../base/random.js';
import { type Dataset, moments, rowsOf, thinned } from '../../learning/dataset.js';
import { ElmFitness } from '../../learning/fitness.js';
import { fitRegressor, loadRegressor } from '../../regressors/fitted.js';
import type { RegressorSettings } from '../../regressors/regressor.js';
import type { Fitness, Subset } from '../../search/problem.js';
import { type Iteration, type OnProgress, runSearch, type SearchResult } from '../../search/run-search.js';
import { columnFeatureNames } from '../features/column-features.js';
import { datasetOf, type Example, trainingExamples } from './examples.js';
import { ANCHORS, FEATURES } from '../features/features.js';
import type { History } from '../history/history.js';
import { type Role, roleName, type SelectionSettings } from '../settings.js';
import { featureNamed } from '../features/situation.js';

export interface FeatureSet extends Role {
  readonly selectedAt: number;
  readonly method: SelectionSettings['method'];
  readonly seed: number;
  readonly windowStart: number;
  readonly windowEnd: number;
  readonly features: readonly string[];
  /** The best subsets, as places in `features`, the very best first. */
  readonly subsets: readonly Subset[];
  /** For each feature, the rise in RMSE (W/m²) when its values are shuffled. */
  readonly importance: readonly number[];
  readonly candidates: number;
  /** Cross-validated, in W/m². The search chose by it, so it flatters. */
  readonly rmse: number;
  readonly fits: number;
  readonly history: readonly Iteration[];
}

const LEAST_COVERAGE = 0.7;

function candidatesFor(history: History, role: Role, examples: readonly Example[], asOf: number): string[] {
  const columns = columnFeatureNames(history.asOf(asOf), examples[examples.length - 1].situation.validTime);
  const allowed = [...FEATURES.keys(), ...columns].filter((name) => {
    const { needs } = featureNamed(name);
    // The WRF-only model serves every horizon, so it cannot know how far off its target is.
    return (
      role.inputs === 'both' ||
      needs === role.inputs ||
      (needs === 'nothing' && (role.inputs !== 'wrf' || name !== 'sun.now'))
    );
  });
  const data = datasetOf(examples, allowed, Infinity);
  return allowed.filter((_, j) => {
    const column = data.columns[j];
    return (
      column.filter(Number.isFinite).length >= LEAST_COVERAGE * column.length &&
      moments(column, data.weights).deviation > 0
    );
  });
}

/**
 * Among hundreds of raw columns, some lower the error by luck alone, and more so when the days are few. So each must
 * pay for its place, as in the extended Bayesian information criterion (Chen and Chen 2008).
 */
function withColumnToll(fitness: Fitness, candidates: readonly string[], tollPerDay: number): Fitness {
  const isColumn = candidates.map((name) => !FEATURES.has(name));
  const toll = tollPerDay * Math.log(1 + isColumn.filter(Boolean).length);
  const factor = (subset: Subset): number => 1 + toll * subset.filter((j) => isColumn[j]).length;
  return {
    columns: fitness.columns,
    get fits() {
      return fitness.fits;
    },
    async score(subsets, bars) {
      const costs = await fitness.score(
        subsets,
        bars?.map((bar, i) => bar / factor(subsets[i])),
      );
      return costs.map((cost, i) => cost * factor(subsets[i]));
    },
  };
}

async function permutationImportance(data: Dataset, settings: RegressorSettings, seed: number): Promise<number[]> {
  const predict = loadRegressor(await fitRegressor('elm', data, settings, seed));
  const some = thinned(data, 400);
  const rmse = (columns: Dataset['columns']): number =>
    rootMeanSquare(
      rowsOf({ ...some, columns }).map((row, i) => (predict(row) - some.target[i]) * Math.sqrt(some.weights[i])),
    );
  const [order, whole] = [new Random(seed).shuffled(range(some.target.length)), rmse(some.columns)];
  return some.columns.map((column, j) =>
    Math.max(
      0,
      rmse(
        some.columns.with(
          j,
          column.map((_, i) => column[order[i]]),
        ),
      ) - whole,
    ),
  );
}

/** The chosen subset and runners-up from the better third of the population, where neighbours in rank are near twins. */
function bestSubsets({ chosen, runnersUp }: SearchResult, count: number): Subset[] {
  const stride = Math.ceil(runnersUp.length / (3 * count));
  return [chosen, ...runnersUp.filter((_, rank) => rank > 0 && rank % stride === 0)]
    .slice(0, count)
    .map(({ genome }) => genome);
}

/** Searches the candidates for a role's feature set, scoring on contiguous blocks of days. */
export async function selectFeatures(
  history: History,
  role: Role,
  asOf: number,
  onProgress?: OnProgress,
): Promise<FeatureSet> {
  const { selection: settings, seed: siteSeed } = history.site;
  const { examples, from, to } = trainingExamples(history, role, asOf);
  const allowed = candidatesFor(history, role, examples, asOf);
  const anchors = allowed.filter((name) => settings.anchors && ANCHORS.has(name));
  const open = allowed.filter((name) => !anchors.includes(name));
  const data = datasetOf(examples, [...open, ...anchors], Infinity);
  const seed = deriveSeed(siteSeed, 'select', roleName(role), asOf);
  const toWatts = Math.sqrt(mean(data.weights));

  const days = examples.map(({ day }) => day);
  const fitness = new ElmFitness(data, settings, seed, { days, fixed: anchors.length });
  const tolled = withColumnToll(fitness, open, settings.columnToll / unique(days).length);
  const result: SearchResult =
    settings.method === 'none' || open.length === 0
      ? { chosen: { genome: range(open.length), cost: NaN }, runnersUp: [], history: [] }
      : await runSearch(settings.method, tolled, settings, seed, (share, best) => onProgress?.(share, best * toWatts));

  const subsets = bestSubsets(result, settings.subsets).map((subset) => [...anchors, ...subset.map((j) => open[j])]);
  const features = unique(subsets.flat());
  const frozen = { features, subsets: subsets.map((names) => names.map((name) => features.indexOf(name))) };
  const importanceSettings = { ...history.site.model, members: subsets.length, subsets: frozen.subsets };
  return {
    ...role,
    ...frozen,
    selectedAt: asOf,
    method: settings.method,
    seed,
    windowStart: from,
    windowEnd: to,
    importance: await permutationImportance(datasetOf(examples, features, Infinity), importanceSettings, seed),
    candidates: allowed.length,
    rmse: (await fitness.score([result.chosen.genome]))[0] * toWatts,
    fits: fitness.fits,
    history: result.history.map((each) => ({ ...each, best: each.best * toWatts })),
  };
}
