import { range } from '../base/numbers.js';
import type { Random } from '../base/random.js';

/** Each with its slope, as a function of its own output. */
const TRANSFERS = {
  linear: { apply: (z: number) => z, slope: () => 1 },
  logistic: { apply: (z: number) => 1 / (1 + Math.exp(-z)), slope: (y: number) => y * (1 - y) },
  tanh: { apply: (z: number) => 2 / (1 + Math.exp(-2 * z)) - 1, slope: (y: number) => 1 - y * y },
};

export type Transfer = keyof typeof TRANSFERS;
export const TRANSFER_NAMES = Object.keys(TRANSFERS) as Transfer[];

export interface Design {
  readonly hidden: number;
  readonly inner: Transfer;
  readonly outer: Transfer;
}

export interface Example {
  readonly inputs: readonly number[];
  readonly target: number;
  readonly weight: number;
}

/** `weights` holds, for each unit, its input weights, bias and output weight; then the output's bias. */
export function forward(
  design: Design,
  weights: ArrayLike<number>,
  inputs: readonly number[],
  units: number[] = [],
): number {
  let total = weights[weights.length - 1];
  for (let unit = 0, at = 0; unit < design.hidden; unit++) {
    let z = 0;
    for (let i = 0; i < inputs.length; i++) z += weights[at++] * inputs[i];
    units[unit] = TRANSFERS[design.inner].apply(z + weights[at++]);
    total += weights[at++] * units[unit];
  }
  return TRANSFERS[design.outer].apply(total);
}

/** Back-propagation: the gradient of Σ weight·error²/2. */
export function gradientOf(design: Design, weights: Float64Array, batch: readonly Example[]): Float64Array {
  const gradient = new Float64Array(weights.length);
  const units: number[] = [];
  for (const { inputs, target, weight } of batch) {
    const output = forward(design, weights, inputs, units);
    const delta = weight * (output - target) * TRANSFERS[design.outer].slope(output);
    gradient[weights.length - 1] += delta;
    for (let unit = 0, at = 0; unit < design.hidden; unit++) {
      const inner = delta * weights[at + inputs.length + 1] * TRANSFERS[design.inner].slope(units[unit]);
      for (let i = 0; i < inputs.length; i++) gradient[at++] += inner * inputs[i];
      gradient[at++] += inner;
      gradient[at++] += delta * units[unit];
    }
  }
  return gradient;
}

/** Adam on batches of 32, with a falling rate and a little weight decay. */
export function trainPerceptron(
  design: Design,
  examples: readonly Example[],
  steps: number,
  random: Random,
): Float64Array {
  const inputs = examples[0].inputs.length;
  const weights = new Float64Array(design.hidden * (inputs + 2) + 1).map(
    () => (0.5 * random.normal()) / Math.sqrt(inputs),
  );
  const [momentum, power] = [new Float64Array(weights.length), new Float64Array(weights.length)];
  for (let step = 1; step <= steps; step++) {
    const gradient = gradientOf(
      design,
      weights,
      range(32).map(() => random.pick(examples)),
    );
    const rate = (0.02 * (1 - step / (steps + 1)) * Math.sqrt(1 - 0.999 ** step)) / (1 - 0.9 ** step);
    for (let i = 0; i < weights.length; i++) {
      momentum[i] += 0.1 * (gradient[i] - momentum[i]);
      power[i] += 0.001 * (gradient[i] ** 2 - power[i]);
      weights[i] -= rate * (momentum[i] / (Math.sqrt(power[i]) + 1e-8) + 0.05 * weights[i]);
    }
  }
  return weights;
}
