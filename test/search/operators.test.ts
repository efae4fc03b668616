import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { mean, range, squaredDistance } from '../../src/base/numbers.js';
import { Random } from '../../src/base/random.js';
import { unitCubeSurrogate } from '../../src/learning/gaussian-process.js';
import { bayesian, expectedImprovement, optimise, randomSearch } from '../../src/search/bayesian.js';
import { continuousGa, particleSwarm } from '../../src/search/continuous.js';
import { crossoverC1, crossoverC2, swapMutation } from '../../src/search/grouping.js';
import { differential, harmony } from '../../src/search/methods/cro-sl.js';
import { survivors } from '../../src/search/methods/nsga2.js';
import {
  mateCouples,
  multiPointCrossover,
  mutateGenes,
  repair,
  twoPointCrossover,
} from '../../src/search/operators.js';
import { choosePoint, crowdingDistances, sortIntoFronts } from '../../src/search/pareto.js';

describe('worked examples', () => {
  test('crossovers', () => {
    expect(twoPointCrossover([1, 2, 3, 4, 5], [6, 7, 8, 9, 10], [1, 3])).toEqual([1, 7, 8, 4, 5]);
    expect(multiPointCrossover([1, 2, 3, 4], [5, 6, 7, 8], [true, false, false, true])).toEqual([5, 2, 3, 8]);
  });

  test('every spawner mates, and a couple has one larva', () => {
    expect(mateCouples([...'abcde'], (a, b) => a + b)).toEqual(['ab', 'cd', 'ea']);
    expect(mateCouples(['a'], (a, b) => a + b)).toEqual([]);
  });

  test('differential evolution rounds to a column and stays in range', () => {
    expect(differential([10, 20, 48], [15, 0, 40], [5, 45, 30], 0.6, 50)).toEqual([16, 0, 49]);
  });

  test('harmony search takes each gene from its own place, or from beside it', () => {
    const seen = (rates) =>
      [
        ...new Set(
          range(200).map(
            (seed) =>
              harmony(
                [
                  [10, 50],
                  [20, 60],
                ],
                100,
                new Random(seed),
                rates,
              )[0],
          ),
        ),
      ].sort((a, b) => a - b);
    expect(seen({ memoryRate: 1, pitchRate: 0 })).toEqual([10, 20]);
    expect(seen({ memoryRate: 1, pitchRate: 1 })).toEqual([9, 11, 19, 21]);
    expect(seen({ memoryRate: 0, pitchRate: 0 }).length).toBeGreaterThan(60);
  });

  test("C1 lays the first parent's groups over the second, and drops those left empty", () => {
    expect(
      crossoverC1(
        [
          [0, 3],
          [1, 4, 5],
          [2, 6],
        ],
        [[0, 1], [2, 3], [4], [5, 6]],
        [0, 2],
      ),
    ).toEqual([[2], [6], [0, 3], [1, 4, 5]]);
  });

  test('C2 keeps the chosen groups and deals out the rest', () => {
    const child = crossoverC2([[0, 3], [1, 4], [2, 5], [6]], [1, 3], 2, new Random(1));
    expect(child).toEqual([expect.arrayContaining([1, 4]), expect.arrayContaining([2, 5])]);
    expect(child.flat().sort()).toEqual(range(7));
  });

  test('swapping exchanges two columns', () => expect(swapMutation([[0], [1]], new Random(1))).toEqual([[1], [0]]));

  const member = (size, cost) => ({ genome: range(size).map((i) => i + 100 * cost), cost });
  const [a, b, c, d, e, f] = [member(1, 9), member(2, 5), member(4, 4), member(5, 1), member(3, 6), member(5, 7)];

  test('fronts, crowding and the chosen point', () => {
    expect(sortIntoFronts([f, e, d, c, b, a])).toEqual([[a, b, c, d], [e], [f]]);
    expect(crowdingDistances([a, b, c, d])).toEqual([Infinity, 3 / 4 + 5 / 8, 3 / 4 + 4 / 8, Infinity]);
    expect(survivors([f, e, d, c, b, a, a], 3).map(({ cost }) => cost)).toEqual([9, 1, 5]);
    expect(choosePoint([member(2, 2), member(3, 1.004), member(9, 1)]).genome).toHaveLength(3);
  });

  test('expected improvement, from tables of the normal distribution', () => {
    expect(expectedImprovement(0, { mean: 0, deviation: 1 })).toBeCloseTo(0.398942, 5);
    expect(expectedImprovement(3, { mean: 1, deviation: 2 })).toBeCloseTo(2 * (0.841345 + 0.241971), 4);
    expect(expectedImprovement(0, { mean: 1, deviation: 0 })).toBe(0);
  });
});

test('repair and mutation keep the size, the range and the genes distinct', () => {
  fc.assert(
    fc.property(fc.array(fc.nat(19), { minLength: 1, maxLength: 15 }), fc.nat(), (genes, seed) => {
      const repaired = repair(genes, genes.length, 20, new Random(seed));
      const mutant = mutateGenes(repaired, 0, 20, new Random(seed));
      expect(repaired).toEqual(expect.arrayContaining(genes));
      expect([new Set(repaired).size, new Set(mutant).size]).toEqual([genes.length, genes.length]);
      expect(mutant.filter((gene) => !repaired.includes(gene) && gene < 20)).toHaveLength(1);
    }),
    { seed: 1 },
  );
});

const bowl = (point) => squaredDistance(point, [0.2, 0.7, 0.5]);

test.each([continuousGa, particleSwarm])('%o finds the bottom of a bowl', async (minimise) => {
  const best = await minimise(
    { dimensions: 3, population: 30, iterations: 40, score: async (points) => points.map(bowl) },
    new Random(1),
  );
  expect(best.cost).toBeLessThan(1e-3);
});

test('Bayesian optimisation beats random search at the same budget', async () => {
  const least = async (propose) => {
    const runs = await Promise.all(
      range(3).map((seed) => optimise(propose, async (point) => bowl(point), 3, 18, new Random(seed))),
    );
    return mean(runs.map((trials) => Math.min(...trials.map(({ cost }) => cost))));
  };
  expect(await least(bayesian(unitCubeSurrogate))).toBeLessThan((await least(randomSearch)) / 5);
});
