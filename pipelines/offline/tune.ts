import { leastBy, remember } from '../../src/base/collections.js';
import { InputError } from '../../src/base/errors.js';
import { mean, rootMeanSquare } from '../../src/base/numbers.js';
import { Random } from '../../src/base/random.js';
import { formatTime, HOUR } from '../../src/base/time.js';
import type { Site } from '../../src/config/config.js';
import { examplesOf } from '../../src/forecasting/training/examples.js';
import { History } from '../../src/forecasting/history/history.js';
import { predict, trainModel } from '../../src/forecasting/training/model.js';
import { selectFeatures } from '../../src/forecasting/training/selection.js';
import { HORIZONS, roleOf } from '../../src/forecasting/roles.js';
import { unitCubeSurrogate } from '../../src/learning/gaussian-process.js';
import { bayesian, optimise, type Proposer, randomSearch } from '../../src/search/bayesian.js';
import type { Point } from '../../src/search/continuous.js';
import type { SiteData } from '../../src/sources/read-feeds.js';

export interface Tuning {
  readonly model: Pick<Site['model'], 'hidden' | 'ridge' | 'weightScale'>;
  readonly selection: Pick<Site['selection'], 'species' | 'spawnShare' | 'mutation'>;
}

export interface TuneOptions {
  readonly from: number;
  readonly to: number;
  readonly budget: number;
  readonly onProgress?: (share: number) => void;
}

export interface Tuned {
  readonly name: 'current config' | 'bayesian' | 'random';
  readonly trials: number;
  readonly tuning: Tuning;
  /** Mean RMSE over the horizons, on the stretch that was tuned on and on the later one that was not. */
  readonly tunedRmse: number;
  readonly laterRmse: number;
}

const DIMENSIONS = 6;

function tuningAt([hidden, ridge, scale, size, spawning, mutation]: Point): Tuning {
  const between = (share: number, low: number, high: number): number =>
    Number((low * (high / low) ** share).toPrecision(2));
  const largest = between(size, 6, 24);
  return {
    model: {
      hidden: Math.round(between(hidden, 10, 100)),
      ridge: between(ridge, 1, 1000),
      weightScale: between(scale, 0.5, 3.5),
    },
    selection: {
      species: [0.3, 0.5, 0.75, 1].map((share) => Math.round(share * largest)),
      spawnShare: between(spawning, 0.3, 0.9),
      mutation: between(mutation, 0.02, 0.4),
    },
  };
}

/** Each trial selects and trains as of `from`. It is judged on the first two thirds of the period; the rest checks the winner. */
export async function tune(
  site: Site,
  data: SiteData,
  { from, to, budget, onProgress }: TuneOptions,
): Promise<Tuned[]> {
  const split = from + ((to - from) * 2) / 3;
  const results = new Map<string, Promise<Pick<Tuned, 'tunedRmse' | 'laterRmse'>>>();

  async function attempt({ model, selection }: Tuning): Promise<Pick<Tuned, 'tunedRmse' | 'laterRmse'>> {
    const history = new History(
      { ...site, model: { ...site.model, ...model }, selection: { ...site.selection, ...selection } },
      data.hours,
      data.frames,
    );
    const rmses: number[][] = [];
    for (const role of HORIZONS.map((horizon) => roleOf('ghi', HOUR, 'both', horizon))) {
      const fitted = await trainModel(history, await selectFeatures(history, role, from), from);
      const rmse = (start: number, end: number): number =>
        rootMeanSquare(
          examplesOf(history, role, start, end, to).map(({ inputs, observed }) => predict(fitted, inputs) - observed),
        );
      rmses.push([rmse(from, split), rmse(split, to)]);
    }
    if (rmses.flat().some(Number.isNaN))
      throw new InputError(
        `site ${site.id}: too few measured hours from ${formatTime(from)} to ${formatTime(to)} to tune on`,
      );
    return { tunedRmse: mean(rmses.map(([first]) => first)), laterRmse: mean(rmses.map(([, second]) => second)) };
  }
  const score = (tuning: Tuning): ReturnType<typeof attempt> =>
    remember(results, JSON.stringify(tuning), () => attempt(tuning));

  let done = 0;
  async function best(name: Tuned['name'], propose: Proposer): Promise<Tuned> {
    const cost = async (point: Point): Promise<number> => {
      onProgress?.(done++ / (2 * budget));
      return (await score(tuningAt(point))).tunedRmse;
    };
    // With one seed, both begin with the same random points.
    const tuning = tuningAt(
      leastBy(await optimise(propose, cost, DIMENSIONS, budget, new Random(site.seed)), (trial) => trial.cost).genome,
    );
    return { name, trials: budget, tuning, ...(await score(tuning)) };
  }
  const current = { model: site.model, selection: site.selection };
  return [
    { name: 'current config', trials: 1, tuning: current, ...(await score(current)) },
    await best('bayesian', bayesian(unitCubeSurrogate)),
    await best('random', randomSearch),
  ];
}
