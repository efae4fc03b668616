import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { eventScores } from '../../pipelines/studies/events.js';
import { firstHeldOut } from '../../pipelines/studies/held-out-rows.js';
import { holdoutStudy, splitAt, subsetsToAverage } from '../../pipelines/studies/holdout.js';
import { mean, range, rootMeanSquare } from '../../src/base/numbers.js';
import { formatTime, HOUR } from '../../src/base/time.js';
import { rowsOf } from '../../src/learning/dataset.js';
import { readNumericTable } from '../../src/text/numeric-table.js';
import { cli, succeed } from '../support/cli-session.js';
import { fileWith, readCsv, scratch } from '../support/files.js';
import { plantedTable } from '../support/planted-table.js';

const ROWS = 400;
const EARLIER = 300;
const { data, planted } = plantedTable(ROWS, 16, 5);
const rows = rowsOf(data).map((row, i) => [formatTime(i * HOUR), ...row, data.target[i]]);
const tableOf = (some) => fileWith(`time,${data.columns.map((_, j) => `c${j}`)},y\n${some.join('\n')}\n`);
const QUICK = ['--target', 'y', '--method', 'cro-sl', '--iterations', '8', '--threads', '1'];

async function study(some, ...flags) {
  const out = join(scratch(), 'predictions.csv');
  const { stdout, stderr } = await cli([
    'search',
    tableOf(some),
    ...QUICK,
    '--holdout',
    '0.25',
    '--out',
    out,
    ...flags,
  ]);
  return { json: JSON.parse(stdout), predictions: readCsv(out), stderr };
}

describe('search --holdout', () => {
  let json;
  let predictions;
  beforeAll(async () => ({ json, predictions } = await study(rows, '--threshold', '-0.5', '--side', 'below')));

  test('writes the last rows with their predictions, and the JSON holds their scores', () => {
    expect(predictions.map(({ line, time, observed }) => [+line, time, +observed])).toEqual(
      rows.slice(EARLIER).map((row, i) => [EARLIER + i + 2, row[0], row.at(-1)]),
    );
    for (const [scores, column] of [
      [json, 'predicted'],
      [json.no_selection, 'no_selection'],
    ]) {
      const errors = predictions.map((row) => row[column] - row.observed);
      const events = predictions.filter(({ observed }) => observed <= -0.5);
      expect(scores).toMatchObject({
        holdout_rmse: expect.closeTo(rootMeanSquare(errors), 9),
        holdout_mae: expect.closeTo(mean(errors.map(Math.abs)), 9),
        holdout_mbe: expect.closeTo(mean(errors), 9),
        events: { happened: events.length, hits: events.filter((row) => row[column] <= -0.5).length },
      });
    }
    const earlierMean = mean(data.target.slice(0, EARLIER));
    expect(json.mean.holdout_rmse).toBeCloseTo(rootMeanSquare(predictions.map((row) => row.observed - earlierMean)), 9);
    expect(json).toMatchObject({ regressor: 'elm', training_rows: EARLIER, holdout_rows: ROWS - EARLIER, subsets: 10 });
    expect(json.holdout_rmse).toBeLessThan(0.5 * json.mean.holdout_rmse);
    const { rmse, low, high } = json.difference;
    expect(rmse).toBeCloseTo(json.holdout_rmse - json.no_selection.holdout_rmse, 9);
    expect([low < rmse, rmse < high]).toEqual([true, true]);
  });

  test('searches as it would a table that ended before them, and without the flag adds nothing', async () => {
    const plain = JSON.parse(await succeed(['search', tableOf(rows.slice(0, EARLIER)), ...QUICK]));
    expect(Object.keys(plain)).toEqual(['features', 'rmse', 'fits', 'iterations', 'method', 'preset', 'seed']);
    expect(json).toMatchObject(plain);
  });

  test('no held-out target, and no other held-out row, changes a prediction', async () => {
    const KEPT = 10;
    const spoilt = rows.map((row, i) => {
      if (i < EARLIER) return row;
      if (i < EARLIER + KEPT) return row.with(-1, 1e4 * i);
      return [row[0], ...row.slice(1, -1).map((value, j) => (j === i % 16 ? '' : 1e3 * value + 500)), -i];
    });
    const other = await study(spoilt);
    const first = (all) => all.slice(0, KEPT).map((row) => [row.predicted, row.no_selection]);
    expect(first(other.predictions)).toEqual(first(predictions));
    expect(other.json.fitted_features).toEqual(json.fitted_features);
  });

  test('warns of rows out of order and of missing-value codes, and keeps text as text', async () => {
    const odd = rows.toReversed().map((row, i) => (i === 5 ? row.with(1, -9999) : row));
    const { stderr, json } = await study(odd, '--regressor', 'ridge');
    expect(stderr).toMatch(/line 7: -9999 counts as a number[^]*line 302 is held out, but is earlier/);
    expect(json).toMatchObject({ regressor: 'ridge', subsets: 1, fitted_features: json.features });
    const labelled = await study(
      rows.map((row) => row.with(0, '=A1')),
      '--regressor',
      'ridge',
    );
    expect(labelled.predictions[0].time).toBe("'=A1");
  });

  test.each([
    [['--holdout', '25'], 'a share between 0 and 1'],
    [['--holdout', '0.95'], 'file.csv: --holdout 0.95 leaves 20 of 400 rows to search on; at least 30'],
    [['--out', 'predictions.csv'], '--out needs --holdout'],
    [['--holdout', '0.2', '--side', 'both', '--threshold', '-1'], 'a --threshold above 0'],
    [['--holdout', '0.2', '--out', join('absent', 'p.csv')], 'absent: does not exist'],
  ])('refuses %j', async (flags, message) =>
    expect(await cli(['search', tableOf(rows), ...QUICK, ...flags], { cwd: scratch() })).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining(message),
    }),
  );

  test('never writes over the table', async () => {
    const path = tableOf(rows);
    const before = readFileSync(path, 'utf8');
    const { stderr } = await cli(['search', path, ...QUICK, '--holdout', '0.2', '--out', path]);
    expect([stderr, readFileSync(path, 'utf8')]).toEqual([expect.stringContaining('is the table itself'), before]);
  });
});

test.each(['cro-elm', 'svr', 'gp', 'ridge'])(
  '%s predicts unseen rows far better than their mean',
  async (regressor) => {
    const { selected, constant } = await holdoutStudy(splitAt(data, EARLIER), [planted], regressor, 1);
    expect(selected.rmse).toBeLessThan(0.6 * constant.rmse);
  },
);

test('a short table with little noise is not smoothed away', async () => {
  const x = Float64Array.from(range(40), (i) => (i * 7) % 13);
  const line = { columns: [x], target: x.map((value) => 3 * value), weights: x.map(() => 1) };
  const { selected, constant, difference } = await holdoutStudy(splitAt(line, 30), [[0]], 'elm', 1);
  expect(selected.rmse).toBeLessThan(0.03 * constant.rmse);
  expect(difference).toBeUndefined();
});

test('the subsets come from three searches in turn, and one subset needs no other search', async () => {
  const result = (nth) => {
    const runnersUp = range(6).map((rank) => ({ genome: [nth, rank], cost: rank }));
    return { chosen: runnersUp[0], runnersUp };
  };
  const subsets = await subsetsToAverage(result(0), 5, (nth) => Promise.resolve(result(nth)));
  expect(subsets.join(' ')).toBe('0,0 1,0 2,0 0,1 1,1');
  expect(await subsetsToAverage(result(0), 1, () => Promise.reject(new Error('searched')))).toEqual([[0, 0]]);
});

test('a closing total is no row of a table with dates', () => {
  const { target, notes } = readNumericTable('time,x,y\n2025-06-01,1,2\n2025-06-02,3,4\nTotal,4,6\n', 'y');
  expect([[...target], notes[0]]).toEqual([[2, 4], 'left out the rows from line 4, which have no date']);
});

test('a share that comes to no row is refused', () =>
  expect(() => firstHeldOut(100, 0.001, 30)).toThrow('is no row at all'));

describe('event scores', () => {
  const observed = [5, 6, 7, 1, 0, 0, -5, -6];
  const predicted = [5, 9, 4, 5, 0, 0, -7, 6];

  test.each([
    ['above', 5, [3, 2, 1, 2, 2 / 3, 3 / 5, 2 / 4, 2 / 5]],
    ['below', -5, [2, 1, 1, 0, 1 / 2, 1, 0, 1 / 2]],
    ['both', 5, [5, 3, 2, 2, 3 / 5, 2 / 3, 2 / 5, 3 / 7]],
    ['above', 99, [0, 0, 0, 0, NaN, 1, NaN, NaN]],
  ])('%s %d', (side, threshold, expected) =>
    expect(Object.values(eventScores(observed, predicted, { threshold, side }))).toEqual(expected),
  );
});
