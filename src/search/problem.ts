import { leastBy } from '../base/collections.js';
import type { Random } from '../base/random.js';

/** Column numbers, ascending. */
export type Subset = readonly number[];

export interface Scored<Genome = Subset> {
  readonly genome: Genome;
  /** Lower is better. */
  readonly cost: number;
}

export interface Fitness {
  readonly columns: number;
  /** Model fits spent so far. */
  readonly fits: number;
  /** A subset that cannot get below its bar may come back as Infinity. */
  score(subsets: readonly Subset[], bars?: readonly number[]): Promise<number[]>;
}

export interface ReefSettings {
  /** Cells of the reef. */
  readonly population: number;
  /** ρ₀: the share of cells filled at the start. */
  readonly occupancy: number;
  /** F_b: the share of corals that spawn; the rest brood. */
  readonly spawnShare: number;
  /** η: cells that a larva may try. */
  readonly attempts: number;
  /** F_a and P_a. */
  readonly budShare: number;
  readonly budChance: number;
  /** F_d and the starting P_d. */
  readonly predationShare: number;
  readonly predationChance: number;
}

export interface SearchSettings extends ReefSettings {
  /** Feature counts. Searches without species start from these and never exceed the largest. */
  readonly species: readonly number[];
  readonly iterations: number;
  /** P_i: the chance that brooding changes each gene. */
  readonly mutation: number;
  readonly crossover: 'c1' | 'c2';
  readonly dynamics: 'd1' | 'd2';
  /** Stop after this many fits, instead of after `iterations`. */
  readonly budget?: number;
}

export interface SearchContext {
  readonly fitness: Fitness;
  readonly settings: SearchSettings;
  readonly random: Random;
  /** The share of the run that is over, from 0 to 1. */
  readonly progress: () => number;
}

/** Yields its population after every iteration, without end: the caller decides when to stop. */
export type Search = (context: SearchContext) => AsyncGenerator<readonly Scored[]>;

export function byCost(a: Scored<unknown>, b: Scored<unknown>): number {
  if (a.cost < b.cost) return -1;
  return a.cost > b.cost ? 1 : 0;
}

export const fittest = <T extends Scored<unknown>>(population: readonly T[]): T =>
  leastBy(population, ({ cost }) => cost);

export const genomesOf = <Genome>(population: readonly Scored<Genome>[]): Genome[] =>
  population.map(({ genome }) => genome);

/** How many individuals a search starts with. */
export const founderCount = ({ population, occupancy }: ReefSettings): number => Math.ceil(population * occupancy);

export async function scoreAll<Genome>(
  genomes: readonly Genome[],
  score: (genomes: readonly Genome[]) => Promise<number[]>,
): Promise<Scored<Genome>[]> {
  return (await score(genomes)).map((cost, i) => ({ genome: genomes[i], cost }));
}
