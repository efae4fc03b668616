import { mean } from '../base/numbers.js';
import type { ElmShape, HiddenLayer } from './hidden-layer.js';
import { crossValidatedRmse } from './kernel.js';
import type { PackedTable } from './packed-table.js';

export interface Trial {
  readonly subset: readonly number[];
  /** Give up when the sample's score, or the first ELM's, is above these. */
  readonly sampleLimit: number;
  readonly firstLimit: number;
}

export interface Task {
  readonly table: PackedTable;
  readonly sample?: PackedTable;
  /** For each repeat, the biases and then a row of weights for every column of the table, in shared memory. */
  readonly layers: readonly Float64Array[];
  readonly shape: ElmShape;
  readonly trials: readonly Trial[];
}

/** NaN for a step that was not reached. */
export interface TrialScores {
  readonly sample: number;
  readonly first: number;
  readonly full: number;
}

export default function runTrials({ table, sample, layers, shape, trials }: Task): TrialScores[] {
  return trials.map(({ subset, sampleLimit, firstLimit }) => {
    // A column keeps its weights in every subset, so two subsets differ by their columns and not by luck.
    const score = (rows: PackedTable, drawn: Float64Array): number => {
      const row = (index: number): Float64Array => drawn.subarray(index * shape.hidden, (index + 1) * shape.hidden);
      const layer: HiddenLayer<Float64Array> = { biases: row(0), weights: subset.map((column) => row(column + 1)) };
      return crossValidatedRmse(rows, subset, layer, shape);
    };
    const onSample = sample ? score(sample, layers[0]) : NaN;
    if (onSample > sampleLimit) return { sample: onSample, first: NaN, full: NaN };
    const first = score(table, layers[0]);
    if (first > firstLimit && layers.length > 1) return { sample: onSample, first, full: NaN };
    return { sample: onSample, first, full: mean([first, ...layers.slice(1).map((drawn) => score(table, drawn))]) };
  });
}
