import { clamp, range } from '../base/numbers.js';
import type { Random } from '../base/random.js';

/** Weights and biases in [−1, 1]. */
export interface HiddenLayer<Row extends ArrayLike<number> = readonly number[]> {
  readonly biases: Row;
  /** One row of unit weights for each input. */
  readonly weights: readonly Row[];
}

export interface ElmShape {
  readonly hidden: number;
  /** Penalty on the squared output weights, against squared errors whose weights average 1. */
  readonly ridge: number;
  /** Weights are multiplied by this over the root of the number of inputs. */
  readonly weightScale: number;
  /** Whether the inputs are also wired straight to the output. */
  readonly direct: boolean;
}

export function drawLayer(inputs: number, hidden: number, random: Random): HiddenLayer {
  const draw = (): number[] => range(hidden).map(() => random.between(-1, 1));
  return { biases: draw(), weights: range(inputs).map(draw) };
}

export const gainOf = (shape: ElmShape, inputs: number): number => shape.weightScale / Math.sqrt(inputs);

/** A second-order tanh, within 0.05 of the real one and three instructions in the kernel. */
export function activation(sum: number): number {
  const half = clamp(sum / 2, -1, 1);
  return half * (2 - Math.abs(half));
}

let sums = new Float64Array(0);

/** `output` holds the weights of the hidden units, of the direct inputs if any, and the constant. */
export function elmOutput(
  layer: HiddenLayer,
  shape: ElmShape,
  output: readonly number[],
  inputs: readonly number[],
): number {
  const gain = gainOf(shape, inputs.length);
  const { biases, weights } = layer;
  const hidden = biases.length;
  if (sums.length < hidden) sums = new Float64Array(hidden);
  const totals = sums;
  for (let unit = 0; unit < hidden; unit++) totals[unit] = biases[unit];
  let result = output[output.length - 1];
  // Two inputs a pass halve the trips through `totals`; this loop is most of a backtest's time outside the kernel.
  for (let input = 0; input < inputs.length; input += 2) {
    const paired = input + 1 < inputs.length;
    const first = weights[input];
    const second = paired ? weights[input + 1] : first;
    const a = inputs[input] * gain;
    const b = paired ? inputs[input + 1] * gain : 0;
    for (let unit = 0; unit < hidden; unit++) totals[unit] += first[unit] * a + second[unit] * b;
  }
  for (let unit = 0; unit < hidden; unit++) result += output[unit] * activation(totals[unit]);
  if (shape.direct)
    for (let input = 0; input < inputs.length; input++) result += output[hidden + input] * inputs[input];
  return result;
}
