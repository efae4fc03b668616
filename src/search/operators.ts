import { range } from '../base/numbers.js';
import type { Random } from '../base/random.js';
import type { SearchContext, Subset } from './problem.js';

export const ascending = (genes: Iterable<number>): number[] => [...genes].sort((a, b) => a - b);

/** Two different cut points in 0..length, in order. */
export function cutPoints(length: number, random: Random): [number, number] {
  const first = random.below(length + 1);
  const second = (first + 1 + random.below(length)) % (length + 1);
  return first < second ? [first, second] : [second, first];
}

export function twoPointCrossover<T>(a: readonly T[], b: readonly T[], [from, to]: readonly [number, number]): T[] {
  return a.map((gene, i) => (i >= from && i < to ? b[i] : gene));
}

/** `template` says which genes come from the second parent. */
export function multiPointCrossover<T>(a: readonly T[], b: readonly T[], template: readonly boolean[]): T[] {
  return a.map((gene, i) => (template[i] ? b[i] : gene));
}

/** Replaces repeated and absent genes with random unused columns, up to `size`. */
export function repair(genes: readonly number[], size: number, columns: number, random: Random): Subset {
  const kept = new Set(genes);
  while (kept.size < size) kept.add(random.below(columns));
  return ascending(kept);
}

/** Swaps one gene, and each other with the given chance, for a column that the subset lacks. */
export function mutateGenes(subset: Subset, chance: number, columns: number, random: Random): Subset {
  const certain = random.below(subset.length);
  const used = new Set(subset);
  const genes = subset.map((gene, i) => {
    if (used.size === columns || (i !== certain && !random.chance(chance))) return gene;
    while (used.has(gene)) gene = random.below(columns);
    used.add(gene);
    return gene;
  });
  return ascending(genes);
}

export interface BinaryOperators {
  readonly draw: () => Subset;
  readonly cross: (a: Subset, b: Subset) => Subset;
  readonly mutate: (subset: Subset) => Subset;
}

/** Operators on the encoding with one bit a column, for the searches whose subsets change in size. */
export function binaryOperators({ fitness: { columns }, settings, random }: SearchContext): BinaryOperators {
  const most = Math.max(...settings.species);
  const bounded = (genes: Subset): Subset =>
    repair(genes.length > most ? random.shuffled(genes).slice(0, most) : genes, 1, columns, random);
  const bits = (subset: Subset): boolean[] => range(columns).map((column) => subset.includes(column));
  return {
    draw: () => repair([], random.pick(settings.species), columns, random),
    cross(a, b) {
      const child = twoPointCrossover(bits(a), bits(b), cutPoints(columns, random));
      return bounded(range(columns).filter((column) => child[column]));
    },
    mutate(subset) {
      // Set bits are few, so an even flip would nearly always add: adding, dropping and both are equally likely.
      const move = random.pick(['add', 'drop', 'swap']);
      const dropped = move === 'add' ? -1 : random.pick(subset);
      const kept = subset.filter((gene) => gene !== dropped);
      return bounded(move === 'drop' ? kept : repair(kept, Math.min(kept.length + 1, columns), columns, random));
    },
  };
}

/** For a genetic algorithm on those operators (Jadidi et al. 2018). */
export const BINARY_RATES = { crossChance: 0.7, mutateChance: 0.4 };

export function tournament<T>(population: readonly T[], better: (a: T, b: T) => number, random: Random): T {
  const a = random.pick(population);
  const b = random.pick(population);
  return better(a, b) <= 0 ? a : b;
}

/** One larva for each couple; an odd one out pairs with the first. */
export function mateCouples<T>(parents: readonly T[], mate: (a: T, b: T) => T): T[] {
  if (parents.length < 2) return [];
  return range(Math.ceil(parents.length / 2)).map((i) => mate(parents[2 * i], parents[(2 * i + 1) % parents.length]));
}
