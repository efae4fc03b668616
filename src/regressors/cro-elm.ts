import { chunks } from '../base/collections.js';
import { clamp, range } from '../base/numbers.js';
import { Random } from '../base/random.js';
import { foldEnds } from '../learning/dataset.js';
import { elmFunction, type ElmShape, type HiddenLayer } from '../learning/hidden-layer.js';
import { crossValidatedRmse, fitOutputWeights } from '../learning/kernel.js';
import { packTable } from '../learning/packed-table.js';
import { advance } from '../search/genetic.js';
import { cutPoints, mateCouples, twoPointCrossover } from '../search/operators.js';
import { fittest, genomesOf } from '../search/problem.js';
import { growReef, type ReefRules } from '../search/reef.js';
import { shapeOf } from './elm.js';
import { compact, type Regressor } from './regressor.js';

interface CroElmParameters {
  readonly shape: ElmShape;
  readonly genes: readonly number[];
  readonly output: readonly number[];
}

// The paper's 20 units and five generations: it found that more generations overfit.
const HIDDEN = 20;
const GENERATIONS = 5;
const FOLDS = 5;
const MUTATION = { chance: 0.1, spread: 0.3 };
const REEF = {
  population: 50,
  occupancy: 0.7,
  spawnShare: 0.8,
  attempts: 3,
  budShare: 0.1,
  budChance: 1,
  predationShare: 0.1,
  predationChance: 0.1,
};

/** Genes run unit by unit, bias first, so that crossover trades whole units. */
function layerOf(genes: readonly number[], hidden: number): HiddenLayer {
  const units = chunks(genes, genes.length / hidden);
  const [biases, ...weights] = units[0].map((_, i) => units.map((unit) => unit[i]));
  return { biases, weights };
}

/** One ELM whose input weights the CRO evolves (Salcedo-Sanz et al. 2014, section 3.3). */
export const croElm: Regressor<CroElmParameters> = {
  async fit(data, settings, seed) {
    const random = new Random(seed);
    const shape = { ...shapeOf(settings), hidden: HIDDEN };
    const rows = data.target.length;
    const inputs = range(data.columns.length);
    const folded = packTable(data, foldEnds(rows, FOLDS));
    const cross = (a: number[], b: number[]): number[] => twoPointCrossover(a, b, cutPoints(a.length, random));
    const rules: ReefRules<number[]> = {
      found: () => range(HIDDEN * (inputs.length + 1)).map(() => random.between(-1, 1)),
      spawn: (spawners) => mateCouples(genomesOf(spawners), cross),
      brood: (genes) =>
        genes.map((gene) =>
          random.chance(MUTATION.chance) ? clamp(gene + MUTATION.spread * random.normal(), -1, 1) : gene,
        ),
      score: (all) =>
        Promise.resolve(all.map((genes) => crossValidatedRmse(folded, inputs, layerOf(genes, HIDDEN), shape))),
    };
    const reef = await advance(
      growReef(rules, REEF, random, () => 0),
      GENERATIONS,
    );
    const genes = compact(fittest(reef).genome);
    return {
      shape,
      genes,
      output: compact(fitOutputWeights(packTable(data, [rows]), inputs, layerOf(genes, HIDDEN), shape)),
    };
  },
  load({ shape, genes, output }) {
    return elmFunction(layerOf(genes, shape.hidden), shape, output);
  },
};
