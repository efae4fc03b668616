import { readFileSync } from 'node:fs';
import { builtFile } from '../base/built.js';
import { ceilTo } from '../base/time.js';
import { INPUT_LIMIT } from './dataset.js';
import { type ElmShape, gainOf, type HiddenLayer } from './hidden-layer.js';
import { INPUT_UNIT, type PackedTable } from './packed-table.js';

interface Exports {
  readonly memory: { readonly buffer: ArrayBuffer; grow(pages: number): void };
  heapBase(): number;
  blockRows(): number;
  gramMatrix(...pointersAndSizes: number[]): void;
  solve(...pointersAndSizes: number[]): void;
  crossValidate(...pointersAndSizes: number[]): number;
}

// Node's type definitions leave WebAssembly to the DOM's.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: Exports };
};

type Layer = HiddenLayer<ArrayLike<number>>;

// With inputs at 2^12 too, the kernel's shift by 10 leaves half the unit's sum in Q15.
const WEIGHT_UNIT = 4096;
/** The constant's share of the penalty, which is only there to keep its pivot above zero. */
const CONSTANT_PENALTY = 1e-6;
const CACHE_LINE_BYTES = 64;
const PAGE_BYTES = 65_536;

let loaded: Exports | undefined;
const kernel = (): Exports =>
  (loaded ??= new WebAssembly.Instance(new WebAssembly.Module(readFileSync(builtFile('elm.wasm')))).exports);

type Area = 'inputs' | 'roots' | 'target' | 'layer' | 'pairs' | 'block' | 'grams' | 'penalties' | 'beta';

function allocate(sizes: Record<Area, number>): Record<Area, number> {
  const { memory } = kernel();
  const addresses = { ...sizes };
  let top = kernel().heapBase();
  for (const area of Object.keys(sizes) as Area[]) {
    addresses[area] = ceilTo(top, CACHE_LINE_BYTES);
    top = addresses[area] + sizes[area];
  }
  if (top > memory.buffer.byteLength) memory.grow(Math.ceil((top - memory.buffer.byteLength) / PAGE_BYTES));
  return addresses;
}

function writeLayer(address: number, bytes: number, layer: Layer, gain: number): void {
  const { buffer } = kernel().memory;
  const biases = new Int32Array(buffer, address, bytes / 4).fill(0);
  const weights = new Int16Array(buffer, address, bytes / 2);
  const group = (Math.ceil(layer.weights.length / 2) + 1) * 4;
  for (let unit = 0; unit < layer.biases.length; unit++) {
    const slot = (unit >> 2) * group + (unit & 3);
    biases[slot] = Math.round(layer.biases[unit] * INPUT_UNIT * WEIGHT_UNIT);
    for (let input = 0; input < layer.weights.length; input++) {
      const word = slot + 4 * (1 + (input >> 1));
      weights[2 * word + (input & 1)] = Math.round(layer.weights[input][unit] * gain * WEIGHT_UNIT);
    }
  }
}

/** Leaves one Gram matrix a fold, and the penalties, in the kernel's memory. */
function buildGrams(
  table: PackedTable,
  subset: readonly number[],
  layer: Layer,
  shape: ElmShape,
): { at: Record<Area, number>; size: number; width: number } {
  const height = table.values.length / (table.columns + 2);
  const direct = shape.direct ? subset.length : 0;
  const size = shape.hidden + direct + 1;
  const width = ceilTo(size + 1, 4);
  const evenInputs = ceilTo(subset.length, 2);
  const layerBytes = ceilTo(shape.hidden, 4) * (evenInputs / 2 + 1) * 4;
  const at = allocate({
    inputs: evenInputs * height * 2,
    roots: height * 2,
    target: height * 2,
    layer: layerBytes,
    pairs: evenInputs * kernel().blockRows() * 2,
    block: (width + 4) * kernel().blockRows() * 2,
    grams: (table.foldEnds.length + 2) * width * width * 8,
    penalties: width * 8,
    beta: width * 8,
  });

  const { buffer } = kernel().memory;
  const words = new Int16Array(buffer);
  const copy = (column: number, address: number): void =>
    words.set(table.values.subarray(column * height, (column + 1) * height), address / 2);
  subset.forEach((column, i) => copy(column, at.inputs + i * height * 2));
  copy(table.columns, at.roots);
  copy(table.columns + 1, at.target);
  writeLayer(at.layer, layerBytes, layer, gainOf(shape, subset.length));

  const penalty = (shape.ridge * table.totalWeight) / table.rows;
  new Float64Array(buffer, at.penalties, size)
    .fill(penalty)
    .fill(penalty / INPUT_LIMIT ** 2, shape.hidden)
    .fill(penalty * CONSTANT_PENALTY, size - 1);

  table.foldEnds.forEach((end, fold) => {
    const start = table.foldEnds[fold - 1] ?? 0;
    const gram = at.grams + fold * width * width * 8;
    const data = [at.inputs, height * 2, subset.length, direct, at.roots, at.target];
    kernel().gramMatrix(...data, at.layer, shape.hidden, start, end, at.pairs, at.block, gram, width);
  });
  return { at, size, width };
}

/** The weighted RMSE of each fold under the ELM fitted on the other folds. */
export function crossValidatedRmse(
  table: PackedTable,
  subset: readonly number[],
  layer: Layer,
  shape: ElmShape,
): number {
  const { at, size, width } = buildGrams(table, subset, layer, shape);
  const squares = kernel().crossValidate(at.grams, table.foldEnds.length, size, width, at.penalties, at.beta);
  return Math.sqrt(squares / table.totalWeight) * table.targetUnit;
}

/** Output weights for `elmFunction`, from a table packed as one fold. */
export function fitOutputWeights(
  table: PackedTable,
  subset: readonly number[],
  layer: Layer,
  shape: ElmShape,
): number[] {
  const { at, size, width } = buildGrams(table, subset, layer, shape);
  kernel().solve(at.grams, size, width, at.penalties, at.beta);
  return Array.from(new Float64Array(kernel().memory.buffer, at.beta, size), (beta, i) => {
    const weight = beta * table.targetUnit;
    if (i === size - 1) return weight + table.targetMean;
    return i < shape.hidden ? weight : weight / INPUT_LIMIT;
  });
}
