import { mean, range } from '../base/numbers.js';
import { Random } from '../base/random.js';
import { drawLayer, elmOutput, type ElmShape, type HiddenLayer } from '../learning/hidden-layer.js';
import { fitOutputWeights } from '../learning/kernel.js';
import { packTable } from '../learning/packed-table.js';
import { compact, type Regressor } from './regressor.js';

interface ElmParameters {
  readonly shape: ElmShape;
  readonly inputs: number;
  /** The hidden layers are drawn again from this. */
  readonly seed: number;
  readonly outputs: readonly (readonly number[])[];
}

export const shapeOf = ({ hidden, ridge, weightScale, direct }: ElmShape): ElmShape => ({
  hidden,
  ridge,
  weightScale,
  direct,
});

function drawLayers(count: number, inputs: number, hidden: number, seed: number): HiddenLayer[] {
  const random = new Random(seed);
  return range(count).map(() => drawLayer(inputs, hidden, random));
}

/** The mean of several Extreme Learning Machines: random hidden layers, output weights by ridge. */
export const elm: Regressor<ElmParameters> = {
  fit(data, settings, seed) {
    const [shape, inputs] = [shapeOf(settings), data.columns.length];
    const table = packTable(data, [data.target.length]);
    const layers = drawLayers(settings.members, inputs, shape.hidden, seed);
    return {
      shape,
      inputs,
      seed,
      outputs: layers.map((layer) => compact(fitOutputWeights(table, range(inputs), layer, shape))),
    };
  },
  load({ shape, inputs, seed, outputs }) {
    const layers = drawLayers(outputs.length, inputs, shape.hidden, seed);
    return (row) => mean(layers.map((layer, i) => elmOutput(layer, shape, outputs[i], row)));
  },
};

/** Linear ridge regression is the ELM with no hidden units. */
export const ridge: Regressor<ElmParameters> = {
  ...elm,
  fit: (data, settings, seed) => elm.fit(data, { ...settings, hidden: 0, members: 1, direct: true }, seed),
};
