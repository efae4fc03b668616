import { range } from '../../src/base/numbers.js';
import { Random } from '../../src/base/random.js';
import type { Dataset } from '../../src/learning/dataset.js';

/** Generated, correlated columns, of which eight make the target, some through curves and a product. */
export function plantedTable(rows: number, width: number, seed: number): { data: Dataset; planted: number[] } {
  const random = new Random(seed);
  const draw = (): Float64Array => Float64Array.from({ length: rows }, () => random.normal());
  const factors = range(12).map(draw);
  const columns = range(width).map((j) => draw().map((noise, i) => 0.6 * factors[j % factors.length][i] + 0.8 * noise));
  const planted = random.shuffled(range(width)).slice(0, 8);
  const target = draw().map((noise, i) => {
    const [a, b, c, d, e, f, g, h] = planted.map((j) => columns[j][i]);
    return (
      a -
      0.8 * b +
      1.2 * Math.tanh(c) +
      Math.sin(d) +
      0.6 * e * (1 + 0.4 * f) +
      0.5 * f +
      Math.max(0, g) -
      0.5 * h +
      0.5 * noise
    );
  });
  return { data: { columns, target, weights: new Float64Array(rows).fill(1) }, planted };
}
