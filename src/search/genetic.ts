import { range } from '../base/numbers.js';
import type { Random } from '../base/random.js';
import { tournament } from './operators.js';
import { byCost, fittest, scoreAll, type Scored } from './problem.js';

export interface Breeding<Genome> {
  readonly cross: (a: Genome, b: Genome) => Genome;
  readonly mutate: (genome: Genome) => Genome;
  readonly crossChance: number;
  readonly mutateChance: number;
}

/** Children of parents chosen by binary tournament. */
export function breed<Genome, Parent extends Scored<Genome>>(
  parents: readonly Parent[],
  count: number,
  better: (a: Parent, b: Parent) => number,
  { cross, mutate, crossChance, mutateChance }: Breeding<Genome>,
  random: Random,
): Genome[] {
  const choose = (): Genome => tournament(parents, better, random).genome;
  return range(count).map(() => {
    const child = random.chance(crossChance) ? cross(choose(), choose()) : choose();
    return random.chance(mutateChance) ? mutate(child) : child;
  });
}

/** A generational genetic algorithm that always keeps its best individual. */
export async function* evolve<Genome>(
  founders: readonly Genome[],
  breeding: Breeding<Genome>,
  score: (genomes: readonly Genome[]) => Promise<number[]>,
  random: Random,
): AsyncGenerator<Scored<Genome>[]> {
  let population = await scoreAll(founders, score);
  for (;;) {
    yield population;
    const children = breed(population, population.length - 1, byCost, breeding, random);
    population = [fittest(population), ...(await scoreAll(children, score))];
  }
}

/** The population after `count` more generations. */
export async function advance<T>(generations: AsyncGenerator<T>, count: number): Promise<T> {
  let population = await generations.next();
  for (let i = 0; i < count; i++) population = await generations.next();
  return population.value as T;
}
