import { describe, expect, test } from 'vitest';
import { readFieldTable } from '../../pipelines/studies/field-table.js';
import { periodsOf, representField } from '../../pipelines/studies/represent.js';
import { leastBy } from '../../src/base/collections.js';
import { deviation, finite, mean, range, rootMeanSquare, sum } from '../../src/base/numbers.js';
import { Random } from '../../src/base/random.js';
import { formatTime, HOUR } from '../../src/base/time.js';
import { AnalogueArchive } from '../../src/learning/analogues.js';
import { cli, succeed } from '../support/cli-session.js';
import { fileWith } from '../support/files.js';

/** Generated: points along a line, under a few weather systems that each reach some way. A row is a time. */
function generatedRows(times, points, seed) {
  const random = new Random(seed);
  const centres = range(5).map(() => random.between(0, points));
  return range(times).map(() => {
    const strengths = centres.map(() => random.normal());
    const at = (point) => sum(centres.map((centre, i) => strengths[i] * Math.exp(-(((point - centre) / 3) ** 2))));
    return range(points).map((point) => at(point) + 0.1 * random.normal());
  });
}

const fieldOf = (rows) => rows[0].map((_, point) => Float64Array.from(rows, (row) => row[point]));

/** The analogue method as the thesis states it, with no shortcut. The archive has no gaps. */
function plainRmse(archive, later, points, analogues = 1) {
  const errors = later.flatMap((row) => {
    const known = points.filter((point) => !Number.isNaN(row[point]));
    const distances = archive.map((past) => sum(known.map((point) => (past[point] - row[point]) ** 2)));
    const ranked = range(archive.length).sort((a, b) => distances[a] - distances[b]);
    const nearest = known.length > 0 ? ranked.slice(0, analogues) : ranked;
    return row.map((value, point) => {
      const values = nearest.map((time) => archive[time][point]);
      const byChance = known.length === 0 && points.length > 0 ? deviation(values) / Math.sqrt(analogues) : 0;
      return Math.hypot(mean(values) - value, byChance);
    });
  });
  return rootMeanSquare(finite(errors));
}

const choices = (points, count) =>
  count === 0 ? [[]] : range(points).flatMap((last) => choices(last, count - 1).map((rest) => [...rest, last]));

const represent = (rows, count, { holdout, ...settings } = {}) =>
  representField(fieldOf(rows), periodsOf(rows.length, holdout), {
    count,
    analogues: 1,
    iterations: 100,
    seed: 1,
    ...settings,
  });

describe('the analogue method', () => {
  test.each([1, 3])('with %d analogue(s) equals the plain one, through ties and gaps', (analogues) => {
    const random = new Random(analogues);
    const coarse = generatedRows(120, 6, 1).map((row) => row.map((value) => Math.round(2 * value)));
    const archive = coarse.slice(0, 70);
    const later = coarse.slice(70).map((row) => row.map((value) => (random.chance(0.2) ? NaN : value)));
    const score = new AnalogueArchive(fieldOf(archive), analogues).scorer(fieldOf(later));
    for (const points of [0, 1, 2, 3, 6].flatMap((count) => choices(6, count)))
      expect(score(points).rmse).toBeCloseTo(plainRmse(archive, later, points, analogues), 12);
  });

  test('fills a gap in the archive from a like time, not from the mean', () => {
    const archive = [
      [800, 700],
      [0, NaN],
      [1, 2],
    ];
    const score = new AnalogueArchive(fieldOf(archive), 1).scorer(fieldOf([[0, 0]]));
    expect(score([0]).byPoint).toEqual([0, 2]);
  });
});

describe('the search', () => {
  const rows = generatedRows(60, 16, 6);
  const rmseOf = (points) => plainRmse(rows.slice(0, 30), rows.slice(30), points);

  test('finds what exhaustive search does, where the greedy choice does not', async () => {
    const best = leastBy(choices(16, 4), rmseOf);
    for (const seed of [1, 2, 3]) {
      const { chosen, greedy, bestSingles } = await represent(rows, 4, { seed, iterations: 30 });
      expect(chosen).toMatchObject({ points: best, rmse: expect.closeTo(rmseOf(best), 12) });
      expect(Math.min(greedy.rmse, bestSingles.rmse)).toBeGreaterThan(chosen.rmse);
    }
  });

  test.each([1, 14, 16])('gives exactly %d points, the best', async (count) => {
    const all =
      count === 1
        ? choices(16, 1)
        : choices(16, 16 - count).map((left) => range(16).filter((point) => !left.includes(point)));
    expect((await represent(rows, count, { iterations: 20 })).chosen.rmse).toBeCloseTo(
      Math.min(...all.map(rmseOf)),
      12,
    );
  });

  test('the greedy choice adds the best point in turn, and the best singles are each good alone', async () => {
    const alone = range(16).sort((a, b) => rmseOf([a]) - rmseOf([b]));
    const second = leastBy(alone.slice(1), (point) => rmseOf([alone[0], point]));
    const { greedy, bestSingles } = await represent(rows, 2, { iterations: 1 });
    expect(new Set(greedy.points)).toEqual(new Set([alone[0], second]));
    expect(new Set(bestSingles.points)).toEqual(new Set(alone.slice(0, 2)));
  });

  test('held-out rows are scored from all earlier ones, and change no choice', async () => {
    const last = generatedRows(20, 16, 3);
    const { chosen } = await represent([...rows, ...last], 3, { holdout: 0.25, iterations: 3 });
    expect(chosen).toEqual({
      ...(await represent(rows, 3, { iterations: 3 })).chosen,
      holdoutRmse: expect.closeTo(plainRmse(rows, last, chosen.points), 12),
    });
  });

  test('a point that is mostly silent is not chosen, even where the mean beats every analogue', async () => {
    const random = new Random(1);
    const noise = range(800).map((time) =>
      range(4).map((point) => (point === 0 && time % 10 > 0 ? NaN : random.normal())),
    );
    const { chosen, noPoints } = await represent(noise, 1, { iterations: 1 });
    expect(noPoints.rmse).toBeLessThan(chosen.rmse);
    expect(chosen.points).not.toEqual([0]);
  });

  test('a long record is searched on a sample, but scored on every row', async () => {
    const long = generatedRows(4400, 3, 4).map((row, time) => (time % 2200 === 30 ? row : row.with(2, NaN)));
    const { chosen } = await represent(long, 1, { iterations: 1 });
    const score = new AnalogueArchive(fieldOf(long.slice(0, 2200)), 1).scorer(fieldOf(long.slice(2200)));
    expect(chosen.rmse).toBe(Math.min(...range(3).map((point) => score([point]).rmse)));
  });
});

describe('the table', () => {
  const read = (lines, options) => readFieldTable(`${lines.join('\n')}\n`, options);

  test.each([
    ['time,a,b', (i) => formatTime(i * HOUR), []],
    [',a,b', (i) => i, []],
    ['stamp_ms,a,b', (i) => i * HOUR, ['"stamp_ms"']],
    ['year,month,a,b', (i) => `2020,${(i % 2) + 1}`, ['"year", "month"']],
    ['a_note,a,b', () => 'fine', ['not numeric: "a_note"']],
  ])('only the points of %s are points', (header, first, notes) =>
    expect(read([header, ...range(4).map((i) => `${first(i)},${i % 2},${i}`)])).toMatchObject({
      names: ['a', 'b'],
      notes: notes.map((text) => expect.stringContaining(text)),
    }),
  );

  test('points may have numbers for names, and a column can be ignored', () =>
    expect(
      read(['date;101;102;total', '01.06.2025;1,5;2;3,5', '02.06.2025;0;1;1'], { ignore: ['total'] }),
    ).toMatchObject({
      names: ['101', '102'],
      columns: [Float64Array.of(1.5, 0), Float64Array.of(2, 1)],
    }));

  test('codes and empty cells are missing, and empty rows and a closing total are left out', () => {
    const table = read(['time,a,b', '2025-06-01,-9999,1', '2025-06-02,NaN,', '2025-06-03,2,', 'Total,2,1']);
    expect(table).toMatchObject({ lines: [2, 4], columns: [Float64Array.of(NaN, 2), Float64Array.of(1, NaN)] });
    expect(table.notes.join()).toMatch(/from line 5.*1 row\(s\) with no value.*2 row\(s\) have a missing value/);
  });
});

describe('the command', () => {
  const rows = generatedRows(40, 6, 5);
  const lines = rows.map((row, time) => [formatTime(time * HOUR), ...row].join());
  const HEADER = 'time,a,b,c,d,e,f';
  const tableOf = (header, some) => fileWith([header, ...some, ''].join('\n'));

  test('prints the best points by name, the same for a seed, and leaves out a point that came late', async () => {
    const rmseOf = (points) => plainRmse(rows.slice(0, 20), rows.slice(20), points);
    const best = leastBy(choices(6, 2), rmseOf);
    const path = tableOf(
      `${HEADER},late`,
      lines.map((line, time) => `${line},${time < 25 ? '' : time % 3}`),
    );
    const args = ['represent', path, '--count', '2', '--seed', '4'];
    const { stdout, stderr } = await cli(args);
    expect(JSON.parse(stdout)).toMatchObject({
      points: best.map((point) => 'abcdef'[point]),
      rmse: expect.closeTo(rmseOf(best), 12),
      greedy: { points: [expect.any(String), expect.any(String)], rmse: expect.any(Number) },
      all_points: { rmse: expect.closeTo(rmseOf(range(6)), 12) },
      mean: { rmse: expect.closeTo(rmseOf([]), 12) },
    });
    expect(stderr).toMatch(/no value in the first or the second half of the rows: "late"/);
    expect(await succeed(args)).toBe(stdout);
  });

  test.each([
    ['has 6 usable point(s), fewer than --count 7', HEADER, lines, '7'],
    ['has 9 rows with values; at least 10', HEADER, lines.slice(0, 9), '2'],
    ['line 5: "ERR" in column "f" is not a number', HEADER, lines.with(3, lines[3].replace(/[^,]*$/, 'ERR')), '2'],
    ['line 1: more than one column is named "a"', 'time,a,a,c,d,e,f', lines, '2'],
    ['needs a numeric column for each point', 'time,site,ghi', lines.map((line) => `${line.split(',')[0]},x,1`), '1'],
    ['no point ever changes', 'a,b', lines.map(() => '1,2'), '1'],
  ])('refuses a table: %s', async (message, header, some, count) =>
    expect(await cli(['represent', tableOf(header, some), '--count', count])).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining(`file.csv: ${message}`),
    }),
  );
});
