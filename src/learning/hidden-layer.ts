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

const UNITS_AT_ONCE = 8;

/** Writes a layer's next row, from `start` on: first its biases, and then its weights input by input. */
type RowWriter = (numbers: Float64Array, start: number) => void;

/** Those rows and the output weights, each padded with zeros to `width`. */
function packLayer(
  write: RowWriter,
  width: number,
  count: number,
  gain: number,
  output: readonly number[],
): Float64Array {
  const packed = new Float64Array(width * (count + 2));
  const outputStart = width * (count + 1);
  for (let start = 0; start < outputStart; start += width) write(packed, start);
  for (let at = width; at < outputStart; at++) packed[at] *= gain;
  packed.set(output, outputStart);
  return packed;
}

type ElmFunction = (row: ArrayLike<number>) => number;

function functionOf(
  write: RowWriter,
  hidden: number,
  shape: ElmShape,
  output: readonly number[],
  columns: readonly number[],
): ElmFunction {
  const count = columns.length;
  const width = Math.ceil(hidden / UNITS_AT_ONCE) * UNITS_AT_ONCE;
  const packed = packLayer(write, width, count, gainOf(shape, count), output.slice(0, hidden));
  const inputs = new Float64Array(count);
  const constant = output[output.length - 1];
  const { direct } = shape;
  return (row) => {
    let result = constant;
    for (let input = 0; input < count; input++) {
      inputs[input] = row[columns[input]];
      if (direct) result += output[hidden + input] * inputs[input];
    }
    return result + hiddenOutput(packed, width, inputs);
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
  const rows = [biases, ...weights];
  let place = 0;
  return functionOf((numbers, start) => numbers.set(rows[place++], start), biases.length, shape, output, columns);
}

/** The same for the layer that `drawLayer` would draw next. A fleet loads thousands in a round, so none is built. */
export const drawnElmFunction = (
  random: Random,
  shape: ElmShape,
  output: readonly number[],
  columns: readonly number[],
): ElmFunction =>
  functionOf(
    (numbers, start) => random.fillSigned(numbers, start, start + shape.hidden),
    shape.hidden,
    shape,
    output,
    columns,
  );

/** Outside the kernel, most of a backtest's time goes on this. */
function hiddenOutput(packed: Float64Array, width: number, inputs: Float64Array): number {
  let result = 0;
  for (let first = 0; first < width; first += UNITS_AT_ONCE) {
    let a = packed[first];
    let b = packed[first + 1];
    let c = packed[first + 2];
    let d = packed[first + 3];
    let e = packed[first + 4];
    let f = packed[first + 5];
    let g = packed[first + 6];
    let h = packed[first + 7];
    let at = first + width;
    for (let input = 0; input < inputs.length; input++, at += width) {
      const value = inputs[input];
      a += packed[at] * value;
      b += packed[at + 1] * value;
      c += packed[at + 2] * value;
      d += packed[at + 3] * value;
      e += packed[at + 4] * value;
      f += packed[at + 5] * value;
      g += packed[at + 6] * value;
      h += packed[at + 7] * value;
    }
    result += packed[at] * activation(a) + packed[at + 1] * activation(b);
    result += packed[at + 2] * activation(c) + packed[at + 3] * activation(d);
    result += packed[at + 4] * activation(e) + packed[at + 5] * activation(f);
    result += packed[at + 6] * activation(g) + packed[at + 7] * activation(h);
  }
  return result;
}
