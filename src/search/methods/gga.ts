import { range } from '../../base/numbers.js';
import { advance, type Breeding, evolve } from '../genetic.js';
import { crossoverC1, crossoverC2, emptyGroups, type Partition, scatter, swapMutation } from '../grouping.js';
import { ascending, cutPoints } from '../operators.js';
import { byCost, type Scored, scoreAll, type Search, type SearchContext, type Subset } from '../problem.js';

// The thesis's population, η, threshold and rates (section 4.4.2).
const POPULATION = 50;
const ROUND_GENERATIONS = 5;
const JUNK_SHARE = 0.4;
const CROSS_CHANCE = 0.8;
/** For each column. */
const MUTATE_CHANCE = 0.01;

/** D1 starts with this many times the fewest groups that could hold all columns. */
const SPARE_GROUPS = 1.5;
const JUNK_ROUND_GROUPS = 4;
/** The share of the surplus columns that a round of D2 always tries to drop. */
const SURPLUS_SHARE = 0.25;
/** By what factor dropping junk may raise the error. */
const TOLERANCE = 1.002;

function evolveGroups(
  { settings, random }: SearchContext,
  columns: Subset,
  groups: number,
  score: (groupings: readonly Partition[]) => Promise<number[]>,
): AsyncGenerator<Scored<Partition>[]> {
  const capped = (child: Partition): Partition =>
    scatter(child.slice(0, 2 * groups), child.slice(2 * groups).flat(), random);
  const breeding: Breeding<Partition> = {
    cross(a, b) {
      const cuts = cutPoints(a.length, random);
      return settings.crossover === 'c1' ? capped(crossoverC1(a, b, cuts)) : crossoverC2(a, cuts, groups, random);
    },
    mutate: (grouping) => swapMutation(grouping, random),
    crossChance: CROSS_CHANCE,
    mutateChance: 1 - (1 - MUTATE_CHANCE) ** columns.length,
  };
  return evolve(
    range(POPULATION).map(() => scatter(emptyGroups(groups), columns, random)),
    breeding,
    score,
    random,
  );
}

/** D1: an individual is as good as its best group. */
async function* bestGroup(context: SearchContext): AsyncGenerator<readonly Scored[]> {
  const { fitness, settings } = context;
  const most = Math.max(...settings.species);
  let scored: Scored[] = [];
  const score = async (groupings: readonly Partition[]): Promise<number[]> => {
    scored = await scoreAll(
      groupings.flat().filter((group) => group.length <= most),
      (all) => fitness.score(all),
    );
    const costs = new Map(scored.map(({ genome, cost }) => [genome, cost]));
    return groupings.map((grouping) => Math.min(...grouping.map((group) => costs.get(group) ?? Infinity)));
  };
  const groups = Math.ceil((SPARE_GROUPS * fitness.columns) / most);
  const generations = evolveGroups(context, range(fitness.columns), groups, score);
  while (!(await generations.next()).done) yield scored.sort(byCost).slice(0, POPULATION);
}

/** D2: evolve the first group to be as useless as it can be, drop what most individuals put there, and start again. */
async function* junkGroup(context: SearchContext): AsyncGenerator<readonly Scored[]> {
  const { fitness, settings } = context;
  const most = Math.max(...settings.species);
  const score = async (subset: Subset): Promise<Scored> => ({
    genome: subset,
    cost: (await fitness.score([subset]))[0],
  });
  const junkCost = async (groupings: readonly Partition[]): Promise<number[]> =>
    (await fitness.score(groupings.map(([junk]) => junk))).map((cost) => -cost);
  let remaining = await score(range(fitness.columns));
  let tolerance = TOLERANCE;
  const removed: number[] = [];

  for (;;) {
    if (remaining.genome.length <= most && removed.length > 0) {
      // Among many columns the ELM misses curved effects, so those removed early get another hearing, oldest first.
      const readmitted = removed.splice(0, Math.ceil(most / 2));
      remaining = await score(ascending([...remaining.genome, ...readmitted]));
    }
    const columns = remaining.genome;
    const generations = evolveGroups(context, columns, Math.min(JUNK_ROUND_GROUPS, columns.length), junkCost);
    const population = await advance(generations, ROUND_GENERATIONS);
    const votes = new Map(
      columns.map((column) => [column, population.filter(({ genome }) => genome[0].includes(column)).length]),
    );
    const count = (column: number): number => votes.get(column) ?? 0;
    const ranked = [...columns].sort((a, b) => count(b) - count(a));
    // While too many columns remain, the most voted are tried even below the threshold, so that the search ends.
    const surplus = Math.ceil((columns.length - most) * SURPLUS_SHARE);
    let junk = ranked.filter((column, place) => count(column) >= JUNK_SHARE * POPULATION || place < surplus);
    // Drift can carry a useful column over the threshold, so a removal must not clearly raise the error.
    for (junk = junk.slice(0, columns.length - 1); junk.length > 0; junk = junk.slice(0, junk.length >> 1)) {
      const rest = await score(columns.filter((column) => !junk.includes(column)));
      if (rest.cost > remaining.cost * tolerance) continue;
      remaining = rest;
      removed.push(...junk);
      break;
    }
    const isStuck = remaining.genome === columns && columns.length > most;
    tolerance = isStuck ? 1 + (tolerance - 1) * 2 : TOLERANCE;
    yield [remaining];
  }
}

/** The grouping genetic algorithm (Aybar-Ruiz 2021, section 4.3). */
export const gga: Search = (context) => (context.settings.dynamics === 'd1' ? bestGroup(context) : junkGroup(context));
