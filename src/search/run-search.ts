import { groupBy } from '../base/collections.js';
import { clamp, range } from '../base/numbers.js';
import { Random } from '../base/random.js';
import { cro, moCro } from './methods/cro.js';
import { croSl } from './methods/cro-sl.js';
import { croSp } from './methods/cro-sp.js';
import { ga } from './methods/ga.js';
import { gga } from './methods/gga.js';
import { nsga2 } from './methods/nsga2.js';
import { ascending } from './operators.js';
import { choosePoint, sortIntoFronts } from './pareto.js';
import {
  byCost,
  type Fitness,
  genomesOf,
  type Scored,
  type Search,
  type SearchSettings,
  type Subset,
} from './problem.js';

const SEARCHES = { 'cro-sp': croSp, cro, 'cro-sl': croSl, 'mo-cro': moCro, ga, gga, nsga2 } satisfies Record<
  string,
  Search
>;

export type SearchMethod = keyof typeof SEARCHES;
export const SEARCH_METHODS = Object.keys(SEARCHES) as SearchMethod[];

export interface Iteration {
  readonly fits: number;
  /** The least cost so far. */
  readonly best: number;
  /** Individuals alive, by feature count. */
  readonly species: Readonly<Record<number, number>>;
}

export interface SearchResult {
  readonly chosen: Scored;
  /** The best of the last population, best first. */
  readonly runnersUp: readonly Scored[];
  /** For the multi-objective searches: the least error at each feature count. */
  readonly front?: readonly Scored[];
  readonly history: readonly Iteration[];
}

export type OnProgress = (share: number, best: number) => void;

// With every subset remembered, a converged search may never spend its budget.
const STALL_LIMIT = 50;

export async function runSearch(
  method: SearchMethod,
  fitness: Fitness,
  wanted: SearchSettings,
  seed: number,
  onProgress?: OnProgress,
): Promise<SearchResult> {
  const species = ascending(new Set(wanted.species.map((size) => Math.min(size, fitness.columns))));
  // With few columns, large species would hold nearly all of them and leave nothing to choose.
  if (fitness.columns < 2 * species[0]) species.unshift(...range(species[0]).slice(1));
  const settings = { ...wanted, species };
  const most = Math.max(...species);
  const history: Iteration[] = [];
  const bestBySize = new Map<number, Scored>();
  const progress = (): number => {
    if (settings.budget) return Math.min(1, fitness.fits / settings.budget);
    return clamp((history.length - 1) / settings.iterations, 0, 1);
  };
  const allowed = (): Scored[] => [...bestBySize.values()].filter(({ genome }) => genome.length <= most);

  let last: readonly Scored[] = [];
  for await (last of SEARCHES[method]({ fitness, settings, random: new Random(seed), progress })) {
    const sizes = [...groupBy(last, ({ genome }) => genome.length)];
    for (const [size, members] of sizes) {
      const [best] = members.sort(byCost);
      if (best.cost < (bestBySize.get(size)?.cost ?? Infinity))
        bestBySize.set(size, { genome: best.genome, cost: best.cost });
    }
    const best = Math.min(...[...bestBySize.values()].map(({ cost }) => cost));
    history.push({
      fits: fitness.fits,
      best,
      species: Object.fromEntries(sizes.map(([size, all]) => [size, all.length])),
    });
    onProgress?.(progress(), best);
    const stalled = settings.budget !== undefined && history.at(-STALL_LIMIT)?.fits === fitness.fits;
    // The junk-group search has no answer until it has shed enough columns.
    if ((progress() >= 1 || stalled) && allowed().length > 0) break;
  }

  const [front] = sortIntoFronts(allowed());
  const runnersUp = last.filter(({ genome }) => genome.length <= most).sort(byCost);
  return method === 'mo-cro' || method === 'nsga2'
    ? { chosen: choosePoint(front), runnersUp: [], front, history }
    : { chosen: front[front.length - 1], runnersUp, history };
}

/** The chosen subset and runners-up from the better third of the population, where neighbours in rank are near twins. */
export function bestSubsets({ chosen, runnersUp }: SearchResult, count: number): Subset[] {
  const stride = Math.ceil(runnersUp.length / (3 * count));
  const others = runnersUp.filter((_, rank) => rank > 0 && rank % stride === 0);
  return genomesOf([chosen, ...others].slice(0, count));
}
