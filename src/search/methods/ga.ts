import { range } from '../../base/numbers.js';
import { evolve } from '../genetic.js';
import { BINARY_RATES, binaryOperators } from '../operators.js';
import { founderCount, type Search } from '../problem.js';

/** The standard genetic algorithm, with one bit a column. */
export const ga: Search = (context) => {
  const { fitness, settings, random } = context;
  const operators = binaryOperators(context);
  const founders = range(founderCount(settings)).map(operators.draw);
  return evolve(founders, { ...operators, ...BINARY_RATES }, (subsets) => fitness.score(subsets), random);
};
