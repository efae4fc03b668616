import { leastBy } from '../base/collections.js';
import { clamp, deviation, mean, range } from '../base/numbers.js';
import type { Random } from '../base/random.js';
import { drawPoint, type Point } from './continuous.js';
import { fittest, genomesOf, type Scored } from './problem.js';

/** A model of standardised costs, handed in so that searches stay free of any learner. */
export type Surrogate = (
  points: readonly Point[],
  costs: readonly number[],
) => (point: Point) => { mean: number; deviation: number };

const density = (z: number): number => Math.exp((-z * z) / 2) / Math.sqrt(2 * Math.PI);

/** Abramowitz and Stegun 26.2.17. */
function cumulative(z: number): number {
  const t = 1 / (1 + 0.2316419 * Math.abs(z));
  const tail =
    density(z) * t * (0.31938153 + t * (-0.356563782 + t * (1.781477937 + t * (-1.821255978 + t * 1.330274429))));
  return z > 0 ? 1 - tail : tail;
}

/** How far below `best` a normally distributed cost is expected to fall (Jones et al. 1998). */
export function expectedImprovement(best: number, cost: { mean: number; deviation: number }): number {
  if (cost.deviation === 0) return Math.max(0, best - cost.mean);
  const z = (best - cost.mean) / cost.deviation;
  return cost.deviation * (z * cumulative(z) + density(z));
}

export type Proposer = (tried: readonly Scored<Point>[], dimensions: number, random: Random) => Point;

export const randomSearch: Proposer = (_, dimensions, random) => drawPoint(dimensions, random);

const RANDOM_START = 4;
/** Where the next point is looked for: every fourth candidate lies around the best so far. */
const CANDIDATES = { count: 2000, nearEvery: 4, nearSpread: 0.08 };

/** Bayesian optimisation (Cornejo-Bueno 2018, section 2.4): the next point is where expected improvement is highest. */
export const bayesian =
  (surrogate: Surrogate): Proposer =>
  (tried, dimensions, random) => {
    if (tried.length < RANDOM_START) return drawPoint(dimensions, random);
    const raw = tried.map(({ cost }) => cost);
    const costs = raw.map((cost) => (cost - mean(raw)) / (deviation(raw) || 1));
    const predict = surrogate(genomesOf(tried), costs);
    const leader = fittest(tried).genome;
    const nearLeader = (): Point => leader.map((value) => clamp(value + CANDIDATES.nearSpread * random.normal(), 0, 1));
    const candidates = range(CANDIDATES.count).map((i) =>
      i % CANDIDATES.nearEvery === 0 ? nearLeader() : drawPoint(dimensions, random),
    );
    return leastBy(candidates, (point) => -expectedImprovement(Math.min(...costs), predict(point)));
  };

/** Every trial, in order. */
export async function optimise(
  propose: Proposer,
  cost: (point: Point) => Promise<number>,
  dimensions: number,
  budget: number,
  random: Random,
): Promise<Scored<Point>[]> {
  const tried: Scored<Point>[] = [];
  while (tried.length < budget) {
    const genome = propose(tried, dimensions, random);
    tried.push({ genome, cost: await cost(genome) });
  }
  return tried;
}
