import { range } from '../../src/base/numbers.js';
import { rowsOf, takeRows } from '../../src/learning/dataset.js';
import { activation, gainOf } from '../../src/learning/hidden-layer.js';
import { ridgeSolve } from '../../src/learning/least-squares.js';

// The ELM in plain float64, with no tricks: the oracle for the kernel.

export function designMatrix(data, layer, shape) {
  const gain = gainOf(shape, data.columns.length);
  return rowsOf(data).map((inputs) => [
    ...layer.biases.map((bias, unit) =>
      activation(bias + gain * inputs.reduce((sum, x, j) => sum + x * layer.weights[j][unit], 0)),
    ),
    ...(shape.direct ? inputs : []),
    // So large that the ridge leaves the constant free.
    1000,
  ]);
}

export function referencePredictor(data, layer, shape) {
  const meanWeight = data.weights.reduce((a, b) => a + b) / data.weights.length;
  const beta = ridgeSolve(designMatrix(data, layer, shape), data.target, data.weights, shape.ridge * meanWeight);
  return (other) => designMatrix(other, layer, shape).map((row) => row.reduce((sum, x, i) => sum + x * beta[i], 0));
}

export function referenceRmse(data, ends, layer, shape) {
  const all = range(data.target.length);
  let squares = 0;
  ends.forEach((end, fold) => {
    const inFold = (row) => row >= (ends[fold - 1] ?? 0) && row < end;
    const held = takeRows(data, all.filter(inFold));
    const predicted = referencePredictor(
      takeRows(
        data,
        all.filter((row) => !inFold(row)),
      ),
      layer,
      shape,
    )(held);
    predicted.forEach((value, i) => (squares += held.weights[i] * (value - held.target[i]) ** 2));
  });
  return Math.sqrt(squares / data.weights.reduce((a, b) => a + b));
}
