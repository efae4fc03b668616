import { remember } from '../base/collections.js';
import { mean } from '../base/numbers.js';
import { Random } from '../base/random.js';
import { rowsOf } from '../learning/dataset.js';
import {
  type Design,
  type PerceptronExample,
  forward,
  trainPerceptron,
  TRANSFER_NAMES,
} from '../learning/perceptron.js';
import { continuousGa, particleSwarm, type Point } from '../search/continuous.js';
import { compact, type Regressor } from './regressor.js';

interface MlpParameters {
  readonly design: Design;
  readonly weights: readonly number[];
}

const MOST_UNITS = 20;
const TUNING = { dimensions: 3, population: 8, iterations: 4 };
/** Each design is trained briefly on this share of the rows, and scored on the rest. */
const TRIAL = { share: 0.8, steps: 400 };
const FINAL_STEPS = 3000;

// Standardised targets are mapped into (0, 1), which every output transfer can reach.
const squeeze = (target: number): number => 0.5 + target / 8;
const stretch = (output: number): number => (output - 0.5) * 8;

export function designAt([size, inner, outer]: Point): Design {
  const choose = (share: number, count: number): number => Math.min(count - 1, Math.floor(share * count));
  return {
    hidden: 1 + choose(size, MOST_UNITS),
    inner: TRANSFER_NAMES[choose(inner, TRANSFER_NAMES.length)],
    outer: TRANSFER_NAMES[choose(outer, TRANSFER_NAMES.length)],
  };
}

/** A perceptron whose size and two transfer functions are tuned (Jadidi et al. 2018, section 5). */
function tunedMlp(tune: typeof continuousGa): Regressor<MlpParameters> {
  return {
    async fit(data, _, seed) {
      const examples = rowsOf(data).map((inputs, i): PerceptronExample => ({
        inputs,
        target: squeeze(data.target[i]),
        weight: data.weights[i],
      }));
      const cut = Math.floor(examples.length * TRIAL.share);
      const errors = new Map<string, number>();
      const validate = (design: Design): number =>
        remember(errors, JSON.stringify(design), () => {
          const weights = trainPerceptron(design, examples.slice(0, cut), TRIAL.steps, new Random(seed));
          return mean(
            examples.slice(cut).map((each) => each.weight * (forward(design, weights, each.inputs) - each.target) ** 2),
          );
        });
      const score = (points: readonly Point[]): Promise<number[]> =>
        Promise.resolve(points.map(designAt).map(validate));
      const best = await tune({ ...TUNING, score }, new Random(seed));
      const design = designAt(best.genome);
      return { design, weights: compact(trainPerceptron(design, examples, FINAL_STEPS, new Random(seed))) };
    },
    load({ design, weights }) {
      const packed = Float64Array.from(weights);
      return (row) => stretch(forward(design, packed, row));
    },
  };
}

export const mlpGa = tunedMlp(continuousGa);
export const mlpPso = tunedMlp(particleSwarm);
