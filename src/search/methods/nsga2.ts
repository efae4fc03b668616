import { range } from '../../base/numbers.js';
import { breed } from '../genetic.js';
import { BINARY_RATES, binaryOperators } from '../operators.js';
import { crowdingDistances, sortIntoFronts } from '../pareto.js';
import { founderCount, scoreAll, type Scored, type SearchContext, type Subset } from '../problem.js';

interface Ranked extends Scored {
  readonly rank: number;
  readonly crowding: number;
}

const crowdedOrder = (a: Ranked, b: Ranked): number =>
  a.rank - b.rank || (a.crowding === b.crowding ? 0 : b.crowding - a.crowding);

export function survivors(pool: readonly Scored[], count: number): Ranked[] {
  const distinct = new Map(pool.map((each) => [each.genome.join(), each]));
  const ranked = sortIntoFronts([...distinct.values()]).flatMap((front, rank) =>
    crowdingDistances(front).map((crowding, i) => ({ ...front[i], rank, crowding })),
  );
  return ranked.sort(crowdedOrder).slice(0, count);
}

/** NSGA-II on error against feature count (Jadidi et al. 2018, section 3.2). */
export async function* nsga2(context: SearchContext): AsyncGenerator<readonly Scored[]> {
  const { fitness, settings, random } = context;
  const size = founderCount(settings);
  const breeding = { ...binaryOperators(context), ...BINARY_RATES };
  const score = (subsets: readonly Subset[]): Promise<Scored[]> => scoreAll(subsets, (all) => fitness.score(all));
  let population = survivors(await score(range(size).map(breeding.draw)), size);
  for (;;) {
    yield population;
    const children = await score(breed(population, size, crowdedOrder, breeding, random));
    population = survivors([...population, ...children], size);
  }
}
