import { leastBy } from '../base/collections.js';
import { clamp, range } from '../base/numbers.js';
import type { Random } from '../base/random.js';
import { advance, evolve } from './genetic.js';
import { type Scored, scoreAll } from './problem.js';

/** A point of the unit cube. */
export type Point = readonly number[];

export interface BoxProblem {
  readonly dimensions: number;
  readonly population: number;
  readonly iterations: number;
  readonly score: (points: readonly Point[]) => Promise<number[]>;
}

export const drawPoint = (dimensions: number, random: Random): Point => range(dimensions).map(() => random.next());
const best = (points: readonly Scored<Point>[]): Scored<Point> => leastBy(points, ({ cost }) => cost);

/** The continuous GA of Jadidi et al. (2018, table 6): blending crossover, Gaussian mutation. */
export async function continuousGa(problem: BoxProblem, random: Random): Promise<Scored<Point>> {
  const breeding = {
    cross: (a: Point, b: Point) => a.map((value, i) => clamp(value + random.between(-0.1, 1.1) * (b[i] - value), 0, 1)),
    mutate: (point: Point) => point.map((value) => clamp(value + 0.2 * random.normal(), 0, 1)),
    crossChance: 0.7,
    mutateChance: 0.2,
  };
  const founders = range(problem.population).map(() => drawPoint(problem.dimensions, random));
  return best(await advance(evolve(founders, breeding, problem.score, random), problem.iterations));
}

/** Particle swarm optimisation, with the constants of Jadidi et al. (2018, table 6). */
export async function particleSwarm(problem: BoxProblem, random: Random): Promise<Scored<Point>> {
  let positions = range(problem.population).map(() => drawPoint(problem.dimensions, random));
  let velocities = positions.map((position) => position.map(() => 0));
  let records = await scoreAll(positions, problem.score);
  for (let iteration = 0; iteration < problem.iterations; iteration++) {
    const leader = best(records).genome;
    velocities = velocities.map((velocity, p) =>
      velocity.map((speed, i) => {
        const pull = (goal: Point): number => 1.4962 * random.next() * (goal[i] - positions[p][i]);
        return 0.7298 * speed + pull(records[p].genome) + pull(leader);
      }),
    );
    positions = positions.map((position, p) => position.map((value, i) => clamp(value + velocities[p][i], 0, 1)));
    records = (await scoreAll(positions, problem.score)).map((now, p) => best([records[p], now]));
  }
  return best(records);
}
