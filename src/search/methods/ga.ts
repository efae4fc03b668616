import { range } from '../../base/numbers.js';
import { evolve } from '../genetic.js';
import { binaryOperators } from '../operators.js';
import type { Search } from '../problem.js';

/** The standard genetic algorithm, with one bit a column and the rates of Jadidi et al. (2018). */
export const ga: Search = (context) => {
  const { fitness, settings, random } = context;
  const operators = binaryOperators(context);
  const founders = range(Math.ceil(settings.population * settings.occupancy)).map(operators.draw);
  return evolve(
    founders,
    { ...operators, crossChance: 0.7, mutateChance: 0.4 },
    (subsets) => fitness.score(subsets),
    random,
  );
};
