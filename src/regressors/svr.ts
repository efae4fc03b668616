import { clamp, dot, range, squaredDistance } from '../base/numbers.js';
import { Random } from '../base/random.js';
import { type Dataset, rowsOf, thinned } from '../learning/dataset.js';
import { compact, type Regressor } from './regressor.js';

interface SvrParameters {
  readonly gamma: number;
  readonly vectors: readonly (readonly number[])[];
  readonly coefficients: readonly number[];
}

// The kernel matrix grows with the square of the rows.
const MOST_ROWS = 2500;
const MOST_SWEEPS = 200;
/** The solver stops once no coefficient moves further than this. */
const SETTLED = 2e-3;
/** `gamma` is shared out over the inputs. */
const SETTINGS = { cost: 1, epsilon: 0.1, gamma: 0.2 };

/** The added 1 stands in for the bias, which frees the dual problem of its equality constraint. */
const kernel = (a: readonly number[], b: readonly number[], gamma: number): number =>
  Math.exp(-gamma * squaredDistance(a, b)) + 1;

/** ε-insensitive regression by dual coordinate descent (Ho and Lin 2012). A row's weight scales its cost. */
export function solveSvr(
  data: Dataset,
  { cost, epsilon, gamma }: { cost: number; epsilon: number; gamma: number },
  random: Random,
): SvrParameters {
  const rows = rowsOf(data);
  const gram = rows.map(() => new Float32Array(rows.length));
  rows.forEach((row, i) => {
    for (let j = 0; j <= i; j++) gram[i][j] = gram[j][i] = kernel(row, rows[j], gamma);
  });
  const beta = new Float64Array(rows.length);
  const fitted = new Float64Array(rows.length);
  for (let sweep = 0, moved = Infinity; sweep < MOST_SWEEPS && moved > SETTLED; sweep++) {
    moved = 0;
    for (const i of random.shuffled(range(rows.length))) {
      const row = gram[i];
      const free = beta[i] + (data.target[i] - fitted[i]) / row[i];
      const bound = cost * data.weights[i];
      const change = clamp(Math.sign(free) * Math.max(0, Math.abs(free) - epsilon / row[i]), -bound, bound) - beta[i];
      if (change === 0) continue;
      beta[i] += change;
      for (let j = 0; j < row.length; j++) fitted[j] += change * row[j];
      moved = Math.max(moved, Math.abs(change));
    }
  }
  const support = range(rows.length).filter((i) => beta[i] !== 0);
  return { gamma, vectors: support.map((i) => compact(rows[i])), coefficients: compact(support.map((i) => beta[i])) };
}

/** Support vector regression with a Gaussian kernel. */
export const svr: Regressor<SvrParameters> = {
  fit: (data, _, seed) =>
    solveSvr(thinned(data, MOST_ROWS), { ...SETTINGS, gamma: SETTINGS.gamma / data.columns.length }, new Random(seed)),
  load:
    ({ gamma, vectors, coefficients }) =>
    (row) =>
      dot(
        coefficients,
        vectors.map((vector) => kernel(vector, row, gamma)),
      ),
};
