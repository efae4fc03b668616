import { chunks, leastBy, unique } from '../../src/base/collections.js';
import { dot, mean, range } from '../../src/base/numbers.js';
import { deriveSeed, Random } from '../../src/base/random.js';
import { rmseDifference } from '../../src/forecasting/scoring/bootstrap.js';
import { errorScores } from '../../src/forecasting/scoring/errors.js';
import { type Dataset, rowsOf, takeRows } from '../../src/learning/dataset.js';
import { fitRegressor, loadRegressor, type RegressorName } from '../../src/regressors/fitted.js';
import type { RegressorSettings } from '../../src/regressors/regressor.js';
import type { Subset } from '../../src/search/problem.js';
import { bestSubsets, type SearchResult } from '../../src/search/run-search.js';

export interface Split {
  readonly earlier: Dataset;
  readonly heldOut: Dataset;
}

export interface Prediction {
  readonly predicted: readonly number[];
  readonly rmse: number;
  readonly mae: number;
  /** Predicted less observed. */
  readonly mbe: number;
}

export interface HoldoutStudy {
  readonly observed: readonly number[];
  readonly selected: Prediction;
  /** The same regressor on every column. */
  readonly noSelection: Prediction;
  /** The mean of the earlier rows. */
  readonly constant: Prediction;
  /** In RMSE, selected less no selection, with its 95% interval. Undefined on too few rows. */
  readonly difference?: ReturnType<typeof rmseDifference>;
}

const SEARCHES = 3;
/** One fit can afford a far larger ELM than the search's thousands. */
const FINAL_ELM = { members: 20, hidden: 256, weightScale: 2.5, direct: true };
/** Tables differ too much in length and noise for one penalty to suit them all. */
const PENALTIES = [0.3, 3, 30, 300];
const TAKE_A_PENALTY: readonly RegressorName[] = ['elm', 'cro-elm', 'ridge'];
/** Each penalty is tried on this share of the earlier rows, the last, with a smaller ensemble. */
const TRIAL_SHARE = 0.25;
const TRIAL_MEMBERS = 6;

/** Errors in neighbouring rows go together, so the interval resamples this many runs of rows. */
const BLOCKS = 20;

export function splitAt(data: Dataset, first: number): Split {
  const rows = range(data.target.length);
  return { earlier: takeRows(data, rows.slice(0, first)), heldOut: takeRows(data, rows.slice(first)) };
}

/** The best subsets of a few searches in turn, since those of one share most columns, and so its luck. */
export async function subsetsToAverage(
  first: SearchResult,
  count: number,
  searchAgain: (nth: number) => Promise<SearchResult>,
): Promise<Subset[]> {
  const results = [first];
  while (results.length < Math.min(SEARCHES, count)) results.push(await searchAgain(results.length));
  const each = Math.ceil(count / results.length);
  const lists = results.map((result) => bestSubsets(result, each));
  return range(each)
    .flatMap((rank) => lists.flatMap((list) => list.slice(rank, rank + 1)))
    .slice(0, count);
}

const errorsOf = (predicted: readonly number[], observed: readonly number[]): number[] =>
  predicted.map((value, row) => value - observed[row]);

const scored = (predicted: readonly number[], observed: readonly number[]): Prediction => ({
  predicted,
  ...errorScores(errorsOf(predicted, observed)),
});

function differenceOf(own: readonly number[], other: readonly number[], seed: number): HoldoutStudy['difference'] {
  if (own.length < BLOCKS) return undefined;
  const size = Math.ceil(own.length / BLOCKS);
  const others = chunks(other, size);
  const blocks = chunks(own, size).map((errors, i) => ({
    n: errors.length,
    own: dot(errors, errors),
    other: dot(others[i], others[i]),
  }));
  return rmseDifference(blocks, new Random(deriveSeed(seed, 'interval')));
}

async function fitAndScore(
  { earlier, heldOut }: Split,
  regressor: RegressorName,
  settings: RegressorSettings,
  seed: number,
): Promise<Prediction> {
  const predict = loadRegressor(await fitRegressor(regressor, earlier, settings, seed));
  return scored(rowsOf(heldOut).map(predict), [...heldOut.target]);
}

async function bestPenalty(
  data: Dataset,
  regressor: RegressorName,
  subsets: readonly Subset[],
  seed: number,
): Promise<number> {
  const trial = splitAt(data, Math.round(data.target.length * (1 - TRIAL_SHARE)));
  const tried: { ridge: number; rmse: number }[] = [];
  for (const ridge of PENALTIES) {
    const settings = { ...FINAL_ELM, members: TRIAL_MEMBERS, subsets, ridge };
    const { rmse } = await fitAndScore(trial, regressor, settings, seed);
    tried.push({ ridge, rmse });
  }
  return leastBy(tried, ({ rmse }) => rmse).ridge;
}

/** Fits on `earlier` alone, scalers included, and scores on `heldOut`. An ELM's members take `subsets` in turn. */
export async function holdoutStudy(
  { earlier, heldOut }: Split,
  subsets: readonly Subset[],
  regressor: RegressorName,
  seed: number,
): Promise<HoldoutStudy> {
  const observed = [...heldOut.target];
  const fitSeed = deriveSeed(seed, 'fit');
  const predictFrom = async (choices: readonly Subset[]): Promise<Prediction> => {
    const used = unique(choices.flat());
    const narrowed = (data: Dataset): Dataset => ({ ...data, columns: used.map((column) => data.columns[column]) });
    const rows = { earlier: narrowed(earlier), heldOut: narrowed(heldOut) };
    const places = choices.map((subset) => subset.map((column) => used.indexOf(column)));
    const ridge = TAKE_A_PENALTY.includes(regressor) ? await bestPenalty(rows.earlier, regressor, places, fitSeed) : 0;
    return fitAndScore(rows, regressor, { ...FINAL_ELM, subsets: places, ridge }, fitSeed);
  };
  const selected = await predictFrom(subsets);
  const noSelection = await predictFrom([range(earlier.columns.length)]);
  return {
    observed,
    selected,
    noSelection,
    constant: scored(new Array<number>(observed.length).fill(mean(earlier.target)), observed),
    difference: differenceOf(errorsOf(selected.predicted, observed), errorsOf(noSelection.predicted, observed), seed),
  };
}
