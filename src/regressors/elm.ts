import { range } from '../base/numbers.js';
import { Random } from '../base/random.js';
import { drawLayer, elmFunction, type ElmShape, type HiddenLayer } from '../learning/hidden-layer.js';
import { fitOutputWeights } from '../learning/kernel.js';
import { packTable } from '../learning/packed-table.js';
import { compact, type Regressor } from './regressor.js';

interface ElmParameters {
  readonly shape: ElmShape;
  readonly subsets: readonly (readonly number[])[];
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

function drawMembers(
  count: number,
  { shape, subsets, seed }: Omit<ElmParameters, 'outputs'>,
): { subset: readonly number[]; layer: HiddenLayer }[] {
  const random = new Random(seed);
  return range(count)
    .map((i) => subsets[i % subsets.length])
    .map((subset) => ({ subset, layer: drawLayer(subset.length, shape.hidden, random) }));
}

/** The mean of several Extreme Learning Machines: random hidden layers, output weights by ridge. */
export const elm: Regressor<ElmParameters> = {
  fit(data, settings, seed) {
    const design = { shape: shapeOf(settings), subsets: settings.subsets ?? [range(data.columns.length)], seed };
    const table = packTable(data, [data.target.length]);
    const outputs = drawMembers(settings.members, design).map(({ subset, layer }) =>
      compact(fitOutputWeights(table, subset, layer, design.shape)),
    );
    return { ...design, outputs };
  },
  load({ outputs, ...design }) {
    const members = drawMembers(outputs.length, design).map(({ subset, layer }, i) =>
      elmFunction(layer, design.shape, outputs[i], subset),
    );
    return (row) => members.reduce((total, member) => total + member(row), 0) / members.length;
  },
};

/** Linear ridge regression is the ELM with no hidden units. */
export const ridge: Regressor<ElmParameters> = {
  ...elm,
  fit: (data, settings, seed) =>
    elm.fit(data, { ...settings, hidden: 0, members: 1, direct: true, subsets: undefined }, seed),
};
