import { clamp, range } from '../base/numbers.js';
import type { Random } from '../base/random.js';
import { advance, evolve } from './genetic.js';
import { fittest, scoreAll, type Scored } from './problem.js';

/** A point of the unit cube. */
export type Point = readonly number[];

export interface BoxProblem {
  readonly dimensions: number;
  readonly population: number;
  readonly iterations: number;
  readonly score: (points: readonly Point[]) => Promise<number[]>;
}

export const drawPoint = (dimensions: number, random: Random): Point => range(dimensions).map(() => random.next());

/** Jadidi et al. (2018, table 6). */
const GA = { overshoot: 0.1, mutationSpread: 0.2, crossChance: 0.7, mutateChance: 0.2 };
const SWARM = { inertia: 0.7298, attraction: 1.4962 };

/** A continuous genetic algorithm: blending crossover, Gaussian mutation. */
export async function continuousGa(problem: BoxProblem, random: Random): Promise<Scored<Point>> {
  const blend = (): number => random.between(-GA.overshoot, 1 + GA.overshoot);
  const breeding = {
    cross: (a: Point, b: Point) => a.map((value, i) => clamp(value + blend() * (b[i] - value), 0, 1)),
    mutate: (point: Point) => point.map((value) => clamp(value + GA.mutationSpread * random.normal(), 0, 1)),
    crossChance: GA.crossChance,
    mutateChance: GA.mutateChance,
  };
  const founders = range(problem.population).map(() => drawPoint(problem.dimensions, random));
  return fittest(await advance(evolve(founders, breeding, problem.score, random), problem.iterations));
}

export async function particleSwarm(problem: BoxProblem, random: Random): Promise<Scored<Point>> {
  let positions = range(problem.population).map(() => drawPoint(problem.dimensions, random));
  let velocities = positions.map((position) => position.map(() => 0));
  let records = await scoreAll(positions, problem.score);
  for (let iteration = 0; iteration < problem.iterations; iteration++) {
    const leader = fittest(records).genome;
    velocities = velocities.map((velocity, p) =>
      velocity.map((speed, i) => {
        const pull = (goal: Point): number => SWARM.attraction * random.next() * (goal[i] - positions[p][i]);
        return SWARM.inertia * speed + pull(records[p].genome) + pull(leader);
      }),
    );
    positions = positions.map((position, p) => position.map((value, i) => clamp(value + velocities[p][i], 0, 1)));
    records = (await scoreAll(positions, problem.score)).map((now, p) => fittest([records[p], now]));
  }
  return fittest(records);
}
