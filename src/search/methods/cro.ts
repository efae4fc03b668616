import { groupBy } from '../../base/collections.js';
import { binaryOperators, mateCouples } from '../operators.js';
import { dominates } from '../pareto.js';
import { byCost, genomesOf, type Search, type SearchContext, type Subset } from '../problem.js';
import { type Coral, growReef, type ReefRules } from '../reef.js';

function binaryRules(context: SearchContext): ReefRules<Subset> {
  const { draw, cross, mutate } = binaryOperators(context);
  return {
    found: draw,
    spawn: (spawners) => mateCouples(genomesOf(spawners), cross),
    brood: mutate,
    score: (subsets, bars) => context.fitness.score(subsets, bars),
  };
}

/** The plain CRO (Aybar-Ruiz 2021, section 3.2), with one bit a column. */
export const cro: Search = (context) =>
  growReef(binaryRules(context), context.settings, context.random, context.progress);

function byPlaceInOwnSize(corals: Coral<Subset>[]): Coral<Subset>[] {
  const sizes = groupBy(corals.sort(byCost), ({ genome }) => genome.length);
  const placed = [...sizes.values()].flatMap((members) => members.map((coral, place) => ({ coral, place })));
  return placed.sort((a, b) => a.place - b.place).map(({ coral }) => coral);
}

/**
 * Multi-objective CRO (section 3.3.3): a larva must dominate. Small subsets are hard to dominate and would clog the
 * reef, so every iteration's depredation thins out the most crowded sizes.
 */
export const moCro: Search = (context) =>
  growReef(
    { ...binaryRules(context), wins: dominates, rank: byPlaceInOwnSize },
    { ...context.settings, predationChance: 1 },
    context.random,
    () => 0,
  );
