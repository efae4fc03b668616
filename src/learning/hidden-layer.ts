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
  // Clamped to ±1 without a branch, which the CPU would mispredict.
  const half = (Math.abs(sum + 2) - Math.abs(sum - 2)) / 4;
  return half * (2 - Math.abs(half));
}

const UNITS_AT_ONCE = 4;

/** The layer's numbers, one after another: its biases, and then its weights input by input. */
type Numbers = () => number;

/**
 * Outside the kernel, most of a backtest's time goes on these. So the numbers lie in the order of their use: for each
 * four units their biases, their weights input by input, and their output weights.
 */
function packLayer(
  next: Numbers,
  hidden: number,
  count: number,
  gain: number,
  output: readonly number[],
): Float64Array {
  const block = UNITS_AT_ONCE * (count + 2);
  const packed = new Float64Array(Math.ceil(hidden / UNITS_AT_ONCE) * block);
  for (let row = 0; row < count + 2; row++) {
    const scale = row === 0 ? 1 : gain;
    for (let first = 0, at = UNITS_AT_ONCE * row; first < hidden; first += UNITS_AT_ONCE, at += block) {
      for (let i = 0; i < UNITS_AT_ONCE && first + i < hidden; i++)
        packed[at + i] = row > count ? output[first + i] : scale * next();
    }
  }
  return packed;
}

type ElmFunction = (row: ArrayLike<number>) => number;

function functionOf(
  next: Numbers,
  hidden: number,
  shape: ElmShape,
  output: readonly number[],
  columns: readonly number[],
): ElmFunction {
  const count = columns.length;
  const packed = packLayer(next, hidden, count, gainOf(shape, count), output);
  const inputs = new Float64Array(count);
  const constant = output[output.length - 1];
  const { direct } = shape;
  return (row) => {
    let result = constant;
    for (let input = 0; input < count; input++) {
      inputs[input] = row[columns[input]];
      if (direct) result += output[hidden + input] * inputs[input];
    }
    return result + hiddenOutput(packed, inputs);
  };
}

/**
 * The function that an ELM computes, of the `columns` of a row. `output` holds the weights of the hidden units, of the
 * direct inputs if any, and the constant.
 */
export function elmFunction(
  { biases, weights }: HiddenLayer,
  shape: ElmShape,
  output: readonly number[],
  columns: readonly number[] = range(weights.length),
): ElmFunction {
  const numbers = [biases, ...weights].flat();
  let place = 0;
  return functionOf(() => numbers[place++], biases.length, shape, output, columns);
}

/** The same for the layer that `drawLayer` would draw next. A fleet loads thousands in a round, so none is built. */
export const drawnElmFunction = (
  random: Random,
  shape: ElmShape,
  output: readonly number[],
  columns: readonly number[],
): ElmFunction => functionOf(() => random.between(-1, 1), shape.hidden, shape, output, columns);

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
