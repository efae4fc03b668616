import { range } from '../base/numbers.js';
import { ascending } from './operators.js';
import { byCost, type Fitness, type Scored, scoreAll, type Subset } from './problem.js';

/** Each way of adding one column to a subset, best first. */
async function extensions(subset: Subset, fitness: Fitness): Promise<Scored[]> {
  const unused = range(fitness.columns).filter((column) => !subset.includes(column));
  const larger = unused.map((column) => ascending([...subset, column]));
  return (await scoreAll<Subset>(larger, (subsets) => fitness.score(subsets))).sort(byCost);
}

/** Forward selection: adds the column that helps most, `size` times. */
export async function greedySubset(fitness: Fitness, size: number): Promise<Subset> {
  let subset: Subset = [];
  while (subset.length < size) subset = (await extensions(subset, fitness))[0].genome;
  return subset;
}

/** The columns that do best alone: the greedy choice of Salcedo-Sanz 2019, section 5.3.2. */
export async function bestSingles(fitness: Fitness, size: number): Promise<Subset> {
  const singles = await extensions([], fitness);
  return ascending(singles.slice(0, size).flatMap(({ genome }) => genome));
}
