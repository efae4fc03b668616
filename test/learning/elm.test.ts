import fc from 'fast-check';
import { Matrix, pseudoInverse } from 'ml-matrix';
import { describe, expect, test } from 'vitest';
import { range, rootMeanSquare } from '../../src/base/numbers.js';
import { deriveSeed, Random } from '../../src/base/random.js';
import { foldEnds, rowsOf, standardised } from '../../src/learning/dataset.js';
import { activation, drawLayer, elmFunction } from '../../src/learning/hidden-layer.js';
import { crossValidatedRmse, fitOutputWeights } from '../../src/learning/kernel.js';
import { packTable } from '../../src/learning/packed-table.js';
import { plantedTable } from '../support/planted-table.js';
import { designMatrix, referencePredictor, referenceRmse } from '../support/reference-elm.js';

function kernelPredictions(data, layer, shape) {
  const output = fitOutputWeights(packTable(data, [data.target.length]), range(data.columns.length), layer, shape);
  return rowsOf(data).map(elmFunction(layer, shape, output));
}
const distance = (a, b) => rootMeanSquare(a.map((value, i) => value - b[i]));

test("with no ridge, the oracle and the kernel are ml-matrix's pseudo-inverse", () => {
  const data = standardised(plantedTable(600, 9, 1).data);
  const shape = { hidden: 32, ridge: 1e-9, weightScale: 1.5, direct: false };
  const layer = drawLayer(9, 32, new Random(2));
  const hidden = new Matrix(designMatrix(data, layer, shape));
  const expected = hidden.mmul(pseudoInverse(hidden).mmul(Matrix.columnVector([...data.target]))).to1DArray();
  expect(distance(referencePredictor(data, layer, shape)(data), expected)).toBeLessThan(1e-7);
  expect(distance(kernelPredictions(data, layer, shape), expected)).toBeLessThan(2e-3);
});

test('the kernel agrees with the oracle for any shape, weights and folds', () => {
  const cases = fc.record({
    rows: fc.integer({ min: 150, max: 1300 }),
    inputs: fc.integer({ min: 1, max: 13 }),
    hidden: fc.integer({ min: 1, max: 35 }),
    folds: fc.integer({ min: 2, max: 6 }),
    direct: fc.boolean(),
    seed: fc.nat(1000),
  });
  fc.assert(
    fc.property(cases, ({ rows, inputs, hidden, folds, direct, seed }) => {
      const random = new Random(seed);
      const { columns, target, weights } = plantedTable(rows, 13, seed).data;
      const data = standardised({
        columns: columns.slice(0, inputs),
        target,
        weights: weights.map(() => random.next() ** 2 * 1e6),
      });
      const [shape, layer, ends] = [
        { hidden, ridge: 1, weightScale: 2, direct },
        drawLayer(inputs, hidden, random),
        foldEnds(rows, folds),
      ];
      const score = crossValidatedRmse(packTable(data, ends), range(inputs), layer, shape);
      expect(score / referenceRmse(data, ends, layer, shape)).toBeCloseTo(1, 2);
      expect(
        distance(kernelPredictions(data, layer, shape), referencePredictor(data, layer, shape)(data)),
      ).toBeLessThan(0.01);
    }),
    { seed: 1, numRuns: 25 },
  );
});

describe('awkward columns', () => {
  const random = new Random(3);
  const x = Float64Array.from(range(2000), () => random.normal());
  const target = x.map((value) => 1e6 + 2 * value + 0.1 * random.normal());
  const shape = { hidden: 20, ridge: 0.01, weightScale: 1.5, direct: true };
  const score = (columns) =>
    crossValidatedRmse(
      packTable(standardised({ columns, target, weights: x.map(() => 1) }), foldEnds(2000, 5)),
      range(columns.length),
      drawLayer(columns.length, 20, new Random(4)),
      shape,
    );

  test.each([
    ['copies', [x, x, x.map((value) => 3e9 - 7 * value)]],
    ['a constant', [x, x.map(() => 0.1)]],
    ['a column with no values', [x, x.map(() => NaN)]],
    ['one wild value', [x, x.map((_, i) => (i === 5 ? 1e20 : 0))]],
  ])('%s leave the error at the noise', (_, columns) => {
    expect(score(columns)).toBeGreaterThan(0.095);
    expect(score(columns)).toBeLessThan(0.115);
  });

  test('constants alone predict the mean', () => expect(score([x.map(() => 5)])).toBeCloseTo(2, 0));
});

test('the activation stays within 0.05 of tanh', () => {
  expect(Math.max(...range(200).map((i) => Math.abs(activation(i / 20 - 5) - Math.tanh(i / 20 - 5))))).toBeLessThan(
    0.05,
  );
});

test('folds keep whole days together', () => expect(foldEnds(10, 2, [1, 1, 1, 2, 2, 2, 2, 3, 3, 3])).toEqual([7, 10]));

test('the generator, from which stored models rebuild their weights, has not changed', () => {
  const random = new Random(1);
  expect([random.next(), random.next(), deriveSeed(1, 'train')]).toMatchInlineSnapshot(`
    [
      0.11025513336062431,
      0.9230146396439523,
      1898289898,
    ]
  `);
});
