import { describe, expect, test } from 'vitest';
import { remember } from '../../src/base/collections.js';
import { sum } from '../../src/base/numbers.js';
import { Random } from '../../src/base/random.js';
import { PRESETS } from '../../src/forecasting/training/presets.js';
import { ElmFitness } from '../../src/learning/fitness.js';
import { croSp } from '../../src/search/methods/cro-sp.js';
import { runSearch, SEARCH_METHODS } from '../../src/search/run-search.js';
import { plantedTable } from '../support/planted-table.js';

const TABLES = [1, 2].map((seed) => plantedTable(2000, 116, seed));

async function search(method, changes = {}, { data, planted } = TABLES[0]) {
  // Threads change no result, and only cost time beside other tests.
  const settings = { ...PRESETS.default, threads: 1, ...changes };
  const fitness = new ElmFitness(data, settings, 1);
  const result = await runSearch(method, fitness, settings, 1);
  return {
    ...result,
    fits: fitness.fits,
    found: planted.filter((column) => result.chosen.genome.includes(column)).length,
  };
}

const results = new Map();
const defaultSearch = (method, table) =>
  remember(results, `${method} ${table}`, () => search(method, {}, TABLES[table]));

describe.each([
  [0, SEARCH_METHODS],
  [1, ['cro-sp']],
])('among 116 columns of table %d', (table, methods) => {
  test.each(methods)('%s finds at least 7 of 8 planted features', async (method) => {
    const { found, chosen } = await defaultSearch(method, table);
    expect(found).toBeGreaterThanOrEqual(7);
    expect(chosen.genome.length).toBeLessThanOrEqual(30);
  });
});

test.each([
  ['c1', 'd1'],
  ['c2', 'd1'],
  ['c1', 'd2'],
])('gga with %s and %s finds half of them or more', async (crossover, dynamics) => {
  expect((await search('gga', { crossover, dynamics, iterations: 40 })).found).toBeGreaterThanOrEqual(4);
});

test.each(['mo-cro', 'nsga2'])('%s gives a front on which more features mean less error', async (method) => {
  const { front, chosen } = await defaultSearch(method, 0);
  expect(front.length).toBeGreaterThan(3);
  expect(front).toContain(chosen);
  expect(
    front.slice(1).every((each, i) => each.cost < front[i].cost && each.genome.length > front[i].genome.length),
  ).toBe(true);
});

test('the number of threads changes nothing', async () => {
  const changes = { iterations: 15, repeats: 3 };
  expect(await search('cro-sp', { ...changes, threads: 1 })).toEqual(
    await search('cro-sp', { ...changes, threads: 2 }),
  );
});

test('screening saves fits and loses no quality', async () => {
  const changes = { ...PRESETS.paper, population: 300, iterations: 50 };
  const screened = await search('cro-sp', changes);
  const whole = await search('cro-sp', { ...changes, screening: false });
  expect(screened.fits).toBeLessThan(whole.fits);
  expect(screened.chosen.cost).toBeLessThan(1.01 * whole.chosen.cost);
  expect(screened.found).toBe(8);
});

test.each(SEARCH_METHODS)('%s stops near its budget, and copes with eight columns', async (method) => {
  const { fits } = await search(method, { budget: 3000 }, plantedTable(300, 116, 1));
  expect(fits).toBeGreaterThanOrEqual(3000);
  expect(fits).toBeLessThan(method === 'gga' ? 6000 : 3400);
  expect((await search(method, { budget: 1e6 }, plantedTable(200, 8, 1))).found).toBeGreaterThanOrEqual(6);
});

test("the paper's reef starts with 300 corals a species, holds no twins and never loses its best", async () => {
  const fitness = {
    columns: 116,
    fits: 0,
    score: async (subsets) => subsets.map((subset) => sum(subset) / subset.length),
  };
  const reefs = croSp({ fitness, settings: PRESETS.paper, random: new Random(1), progress: () => 0 });
  let best = Infinity;
  let thinned = false;
  let before = 0;
  for (let iteration = 0; iteration < 15; iteration++) {
    const corals = (await reefs.next()).value;
    const counts = [7, 8, 9, 10, 11].map((size) => corals.filter(({ genome }) => genome.length === size).length);
    if (iteration === 0) expect(counts).toEqual([300, 300, 300, 300, 300]);
    expect(new Set(corals.map(({ genome }) => genome.join())).size).toBe(sum(counts));
    const least = Math.min(...corals.map(({ cost }) => cost));
    expect(least).toBeLessThanOrEqual(best);
    best = least;
    thinned ||= corals.length < before;
    before = corals.length;
  }
  expect(thinned).toBe(true);
});
