import { range } from '../base/numbers.js';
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
  // Cut off at ±1 without a branch, which could not be predicted.
  const half = (Math.abs(sum + 2) - Math.abs(sum - 2)) / 4;
  return half * (2 - Math.abs(half));
}

const UNITS_AT_ONCE = 4;

/**
 * The function that an ELM computes, of the `columns` of a row. `output` holds the weights of the hidden units, of the
 * direct inputs if any, and the constant.
 */
export function elmFunction(
  { biases, weights }: HiddenLayer,
  shape: ElmShape,
  output: readonly number[],
  columns: readonly number[] = range(weights.length),
): (row: ArrayLike<number>) => number {
  const count = columns.length;
  const hidden = biases.length;
  const gain = gainOf(shape, count);
  // Outside the kernel, most of a backtest's time goes here. So the numbers lie in the order of their use: for each four
  // units their biases, their weights input by input, and their output weights.
  const blocks = Math.ceil(hidden / UNITS_AT_ONCE);
  const packed = new Float64Array(blocks * UNITS_AT_ONCE * (count + 2));
  for (let unit = 0; unit < hidden; unit++) {
    const first = Math.floor(unit / UNITS_AT_ONCE) * UNITS_AT_ONCE * (count + 2) + (unit % UNITS_AT_ONCE);
    packed[first] = biases[unit];
    for (let input = 0; input < count; input++)
      packed[first + UNITS_AT_ONCE * (input + 1)] = gain * weights[input][unit];
    packed[first + UNITS_AT_ONCE * (count + 1)] = output[unit];
  }
  const direct = Float64Array.from(columns, (_, input) => (shape.direct ? output[hidden + input] : 0));
  const inputs = new Float64Array(count);
  const constant = output[output.length - 1];
  return (row) => {
    let result = constant;
    for (let input = 0; input < count; input++) result += direct[input] * (inputs[input] = row[columns[input]]);
    return result + hiddenOutput(packed, inputs);
  };
}

function hiddenOutput(packed: Float64Array, inputs: Float64Array): number {
  let result = 0;
  for (let at = 0; at < packed.length; at += UNITS_AT_ONCE) {
    let a = packed[at];
    let b = packed[at + 1];
    let c = packed[at + 2];
    let d = packed[at + 3];
    at += UNITS_AT_ONCE;
    for (let input = 0; input < inputs.length; input++, at += UNITS_AT_ONCE) {
      const value = inputs[input];
      a += packed[at] * value;
      b += packed[at + 1] * value;
      c += packed[at + 2] * value;
      d += packed[at + 3] * value;
    }
    result += packed[at] * activation(a) + packed[at + 1] * activation(b);
    result += packed[at + 2] * activation(c) + packed[at + 3] * activation(d);
  }
  return result;
}
