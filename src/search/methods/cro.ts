import { binaryOperators, mateCouples } from '../operators.js';
import { dominates, sortIntoFronts } from '../pareto.js';
import type { Search, SearchContext, Subset } from '../problem.js';
import { growReef, type ReefRules } from '../reef.js';

function binaryRules(context: SearchContext): ReefRules<Subset> {
  const { draw, cross, mutate } = binaryOperators(context);
  return {
    found: draw,
    spawn: (spawners) =>
      mateCouples(
        spawners.map(({ genome }) => genome),
        cross,
      ),
    brood: mutate,
    score: (subsets, bars) => context.fitness.score(subsets, bars),
  };
}

/** The plain CRO (Aybar-Ruiz 2021, section 3.2), with one bit a column. */
export const cro: Search = (context) =>
  growReef(binaryRules(context), context.settings, context.random, context.progress);

/**
 * Multi-objective CRO (section 3.3.3): a larva must dominate. Small subsets are hard to dominate and would clog the
 * reef, so every iteration's depredation clears the worst fronts.
 */
export const moCro: Search = (context) =>
  growReef(
    { ...binaryRules(context), wins: dominates, rank: (corals) => sortIntoFronts(corals).flat() },
    { ...context.settings, predationChance: 1 },
    context.random,
    () => 0,
  );
