import { range } from '../base/numbers.js';
import type { Random } from '../base/random.js';

export const TRANSFER_NAMES = ['linear', 'logistic', 'tanh'] as const;
export type Transfer = (typeof TRANSFER_NAMES)[number];

function apply(transfer: Transfer, z: number): number {
  if (transfer === 'linear') return z;
  return transfer === 'logistic' ? 1 / (1 + Math.exp(-z)) : 2 / (1 + Math.exp(-2 * z)) - 1;
}

/** As a function of the transfer's own output. */
function slope(transfer: Transfer, y: number): number {
  if (transfer === 'linear') return 1;
  return transfer === 'logistic' ? y * (1 - y) : 1 - y * y;
}

export interface Design {
  readonly hidden: number;
  readonly inner: Transfer;
  readonly outer: Transfer;
}

export interface PerceptronExample {
  readonly inputs: readonly number[];
  readonly target: number;
  readonly weight: number;
}

/** `weights` holds, for each unit, its input weights, bias and output weight; then the output's bias. */
export function forward(
  design: Design,
  weights: Float64Array,
  inputs: readonly number[],
  units: number[] = [],
): number {
  let total = weights[weights.length - 1];
  for (let unit = 0, at = 0; unit < design.hidden; unit++) {
    let z = 0;
    for (let i = 0; i < inputs.length; i++) z += weights[at++] * inputs[i];
    units[unit] = apply(design.inner, z + weights[at++]);
    total += weights[at++] * units[unit];
  }
  return apply(design.outer, total);
}

/** Back-propagation: the gradient of Σ weight·error²/2. */
export function gradientOf(design: Design, weights: Float64Array, batch: readonly PerceptronExample[]): Float64Array {
  const gradient = new Float64Array(weights.length);
  const units: number[] = [];
  for (const { inputs, target, weight } of batch) {
    const output = forward(design, weights, inputs, units);
    const delta = weight * (output - target) * slope(design.outer, output);
    gradient[weights.length - 1] += delta;
    for (let unit = 0, at = 0; unit < design.hidden; unit++) {
      const inner = delta * weights[at + inputs.length + 1] * slope(design.inner, units[unit]);
      for (let i = 0; i < inputs.length; i++) gradient[at++] += inner * inputs[i];
      gradient[at++] += inner;
      gradient[at++] += delta * units[unit];
    }
  }
  return gradient;
}

const BATCH = 32;
const FIRST_SPREAD = 0.5;
const FIRST_RATE = 0.02;
const WEIGHT_DECAY = 0.05;
/** Kingma and Ba's (2015) defaults: 1 − β₁, 1 − β₂ and ε. */
const ADAM = { momentumGain: 0.1, powerGain: 0.001, epsilon: 1e-8 };

/** Adam, with a falling rate and a little weight decay. */
export function trainPerceptron(
  design: Design,
  examples: readonly PerceptronExample[],
  steps: number,
  random: Random,
): Float64Array {
  const inputs = examples[0].inputs.length;
  const weights = new Float64Array(design.hidden * (inputs + 2) + 1).map(
    () => (FIRST_SPREAD * random.normal()) / Math.sqrt(inputs),
  );
  const momentum = new Float64Array(weights.length);
  const power = new Float64Array(weights.length);
  for (let step = 1; step <= steps; step++) {
    const batch = range(BATCH).map(() => random.pick(examples));
    const gradient = gradientOf(design, weights, batch);
    const falling = FIRST_RATE * (1 - step / (steps + 1));
    const rate = (falling * Math.sqrt(1 - (1 - ADAM.powerGain) ** step)) / (1 - (1 - ADAM.momentumGain) ** step);
    for (let i = 0; i < weights.length; i++) {
      momentum[i] += ADAM.momentumGain * (gradient[i] - momentum[i]);
      power[i] += ADAM.powerGain * (gradient[i] * gradient[i] - power[i]);
      weights[i] -= rate * (momentum[i] / (Math.sqrt(power[i]) + ADAM.epsilon) + WEIGHT_DECAY * weights[i]);
    }
  }
  return weights;
}
