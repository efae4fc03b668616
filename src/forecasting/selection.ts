import { mean, range, rootMeanSquare } from '../base/numbers.js';
import { deriveSeed, Random } from '../base/random.js';
import { type Dataset, moments, rowsOf, thinned } from '../learning/dataset.js';
import { ElmFitness } from '../learning/fitness.js';
import { fitRegressor, loadRegressor } from '../regressors/fitted.js';
import { type Iteration, type OnProgress, runSearch } from '../search/run-search.js';
import { columnFeatureNames } from './column-features.js';
import { datasetOf, type Example, trainingExamples } from './examples.js';
import { FEATURES } from './features.js';
import type { History } from './history.js';
import { type Role, roleName, type SelectionSettings } from './settings.js';
import { featureNamed } from './situation.js';

export interface FeatureSet extends Role {
  readonly selectedAt: number;
  readonly method: SelectionSettings['method'];
  readonly seed: number;
  readonly windowStart: number;
  readonly windowEnd: number;
  readonly features: readonly string[];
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

async function permutationImportance(data: Dataset, settings: SelectionSettings, seed: number): Promise<number[]> {
  const predict = loadRegressor(await fitRegressor('elm', data, { ...settings, members: 3 }, seed));
  const some = thinned(data, 600);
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

/** Searches the candidates for a role's feature set, scoring on contiguous blocks of days. */
export async function selectFeatures(
  history: History,
  role: Role,
  asOf: number,
  onProgress?: OnProgress,
): Promise<FeatureSet> {
  const { selection: settings, seed: siteSeed } = history.site;
  const { examples, from, to } = trainingExamples(history, role, asOf);
  const candidates = candidatesFor(history, role, examples, asOf);
  const data = datasetOf(examples, candidates, Infinity);
  const seed = deriveSeed(siteSeed, 'select', roleName(role), asOf);
  const toWatts = Math.sqrt(mean(data.weights));

  const fitness = new ElmFitness(data, settings, seed, { days: examples.map(({ day }) => day) });
  const all = range(candidates.length);
  const { chosen, history: iterations } =
    settings.method === 'none'
      ? { chosen: { genome: all, cost: (await fitness.score([all]))[0] }, history: [] }
      : await runSearch(settings.method, fitness, settings, seed, (share, best) => onProgress?.(share, best * toWatts));
  return {
    ...role,
    selectedAt: asOf,
    method: settings.method,
    seed,
    windowStart: from,
    windowEnd: to,
    features: chosen.genome.map((j) => candidates[j]),
    importance: await permutationImportance(
      { ...data, columns: chosen.genome.map((j) => data.columns[j]) },
      settings,
      seed,
    ),
    candidates: candidates.length,
    rmse: chosen.cost * toWatts,
    fits: fitness.fits,
    history: iterations.map((each) => ({ ...each, best: each.best * toWatts })),
  };
}
