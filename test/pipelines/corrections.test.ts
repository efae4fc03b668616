import { rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readMeasurements } from '../../pipelines/ingest/measurements.js';
import { rebuild } from '../../pipelines/ingest/station/rebuild.js';
import { DAY, formatTime, HOUR, MINUTE, timesBetween } from '../../src/base/time.js';
import { parseConfig } from '../../src/config/config.js';
import { DEMO_LOCATION, generatedStationCsv } from '../../src/demo/generate.js';
import { readFeeds } from '../../src/sources/read-feeds.js';
import { FLAGS } from '../../src/stations/flags.js';
import { loadPeriods } from '../../src/store/measurements/periods.js';
import { pruneMeasurements } from '../../src/store/measurements/pruning.js';
import { loadSamples, saveSamples } from '../../src/store/measurements/samples.js';
import { loadMeasurements, stationOf } from '../../src/store/measurements/series.js';
import { deployment, emptyDatabase } from '../support/database.js';
import { fileWith, scratch } from '../support/files.js';
import { PLANT, START } from '../support/small-site.js';

const STEP = 5 * MINUTE;
const QUARTER = 15 * MINUTE;
const at = (day, hour = 0) => START + day * DAY + hour * HOUR;
const COLUMNS = ['ghi', 'temperature', 'power_kw'];
const ROWS = generatedStationCsv(at(0) + STEP, at(4), STEP)
  .trim()
  .split('\n')
  .slice(1)
  .map((line) => line.split(','))
  .map(([time, ghi, temperature, power]) => ({
    ...{ time: Date.parse(time), ghi: +ghi },
    ...{ temperature: +temperature, power_kw: +power },
  }));

/** The rows after `from` and up to `to`, each with what `change` gives. */
const rows = (from, to, change = () => ({}), all = ROWS) =>
  all.filter(({ time }) => time > from && time <= to).map((row) => ({ ...row, ...change(row) }));
const halved = (column) => (row) => ({ [column]: row[column] / 2 });
const only = (column) => (row) => ({ ghi: '', temperature: '', power_kw: '', ...halved(column)(row) });

let database;
let sites = 0;

/** A plant at a quarter-hour step, whose first file is stored. */
async function plantWith(first = ROWS, firstHeading = 'time') {
  database ??= await emptyDatabase();
  const { db } = database;
  const id = `site${sites++}`;
  const folder = scratch();
  const nwp = { path: fileWith('valid_time,init_time,SWDOWN\n2024-05-20T12:00Z,2024-05-20T00:00Z,900\n') };
  let now = at(30);
  let keys = {};
  const siteOf = () => {
    const site = { id, ...DEMO_LOCATION, nwp, plant: PLANT, step: '15min', ...keys };
    return parseConfig({ sites: [{ ...site, station: { path: folder, column: 'ghi', ...keys.station } }] }, '.');
  };
  const context = async () => (await deployment(siteOf(), database)).context(now);
  const ingest = async () => {
    const each = await context();
    return (await readMeasurements(each, each.config.sites))(each.config.sites[0]);
  };
  const plant = {
    /** Writes a file, later than all before it, and reads it. */
    async send(name, some, columns = COLUMNS, time = now + MINUTE, heading = 'time') {
      const lines = some.map((row) => [formatTime(row.time), ...columns.map((column) => row[column])].join());
      writeFileSync(join(folder, name), `${heading},${columns.join()}\n${lines.join('\n')}\n`);
      now = time;
      utimesSync(join(folder, name), now / 1000, now / 1000);
      return ingest();
    },
    edit: (edit) => ((keys = edit), ingest()),
    remove: (name) => rmSync(join(folder, name)),
    prune: (time) => pruneMeasurements(db, id, time),
    rebuild: async (days) => rebuild(await context(), siteOf().sites[0], days),
    periods: async () => ({
      hours: await loadPeriods(db, id, 0, at(9)),
      steps: await loadPeriods(db, id, 0, at(9), QUARTER),
    }),
    async offline() {
      const { hours, steps } = await readFeeds(siteOf().sites[0], 0, 0, '');
      return { hours, steps };
    },
    samples: () => loadSamples(db, id, 0, at(9)),
    measurements: (from, to) => loadMeasurements(db, { ...stationOf(id), from, to }),
    ...{ id, db },
  };
  await plant.send('first.csv', first, COLUMNS, Math.min(now, first.at(-1).time + 2 * HOUR), firstHeading);
  return plant;
}

/** What is stored of a plant that was sent these rows and no others. */
const periodsOf = async (some) => (await plantWith(some)).periods();
const withChange = (from, to, change, all = ROWS) =>
  all.map((row) => (row.time > from && row.time <= to ? { ...row, ...change(row) } : row));
const NOON = [at(1, 11), at(1, 12)];

describe('a correction changes only the values that it gives', () => {
  test.each([
    ['GHI, with blank cells', 'later.csv', 'ghi', only('ghi'), COLUMNS],
    ['GHI, with missing codes', 'later.csv', 'ghi', (row) => ({ ...only('ghi')(row), power_kw: -9999 }), COLUMNS],
    ['GHI, with no other column', 'later.csv', 'ghi', only('ghi'), ['ghi']],
    ['power, with blank GHI', 'later.csv', 'power_kw', only('power_kw'), COLUMNS],
    ['GHI, in the same file', 'first.csv', 'ghi', only('ghi'), COLUMNS],
    ['power, in the same file', 'first.csv', 'power_kw', only('power_kw'), COLUMNS],
  ])('%s', async (_, name, column, change, columns) => {
    const plant = await plantWith();
    const sent = name === 'first.csv' ? withChange(...NOON, change) : rows(...NOON, change);
    expect(await plant.send(name, sent, columns)).toMatchObject({ saved: 12, firstChange: NOON[0] + STEP });
    const expected = await periodsOf(withChange(...NOON, halved(column)));
    expect(await plant.periods()).toEqual(expected);
    if (name !== 'first.csv') expect(await plant.offline()).toEqual(expected);
  });

  test('a file takes a corrected value back only when its own changes', async () => {
    const plant = await plantWith();
    const [time] = NOON;
    const ghiAt = (when, ghi, all = ROWS) => withChange(when - STEP, when, () => ({ ghi }), all);
    const stored = async () => (await plant.samples()).find((sample) => sample.time === time).ghi;
    await plant.send(
      'later.csv',
      rows(time - HOUR, time, () => ({ ghi: 111 })),
      ['ghi'],
    );
    expect(await plant.send('first.csv', ghiAt(at(1, 9), 222))).toMatchObject({ saved: 1 });
    expect(await stored()).toBe(111);
    await plant.send('first.csv', ghiAt(time, 333));
    expect(await stored()).toBe(333);
    await plant.send(
      'later.csv',
      rows(time - 2 * HOUR, time, () => ({ ghi: 111 })),
      ['ghi'],
    );
    expect(await stored()).toBe(333);
    await plant.send('first.csv', ROWS);
    expect(await stored()).toBe(ROWS.find((row) => row.time === time).ghi);
  });

  test('a row that is repeated within a file', async () => {
    const plant = await plantWith([...ROWS, ...rows(...NOON, only('ghi')), ROWS.at(-1)]);
    expect(await plant.periods()).toEqual(await periodsOf(withChange(...NOON, halved('ghi'))));
  });

  test('a value that its file has since left blank outlasts an edit', async () => {
    const plant = await plantWith();
    await plant.send('first.csv', withChange(...NOON, only('ghi')));
    await plant.edit({ station: { calibration: 1.01 } });
    const power = (samples) => samples.map(({ extras }) => extras.power_kw);
    expect(power(await plant.samples())).toEqual(ROWS.map((row) => row.power_kw));
  });

  test('each value keeps its own source, arrival and quality flag', async () => {
    const plant = await plantWith();
    const [time] = NOON;
    const save = (sample, sourceId) =>
      plant.db.transaction().execute((tx) => {
        const delivery = { sourceId, arrivedAt: at(sourceId), spared: [], labelFrom: 'source' };
        return saveSamples(tx, plant.id, [{ time, label: 'end', ...sample }], delivery);
      });
    await save({ ghi: 1, suspect: false, extras: { power_kw: 500, temperature: 3 } }, 90);
    await save({ ghi: 2, suspect: true, extras: { temperature: 4 } }, 91);
    await save({ ghi: NaN, suspect: false, extras: { power_kw: 500 } }, 92);
    expect((await plant.measurements(time, time)).sort((a, b) => a.value - b.value)).toMatchObject([
      { variable: 'ghi', sourceId: 91, arrivedAt: at(91), suspect: true },
      { variable: 'column:temperature', sourceId: 91, arrivedAt: at(91), suspect: true },
      { variable: 'column:power_kw', sourceId: 90, arrivedAt: at(90), suspect: false },
    ]);
    await plant.rebuild([at(1)]);
    const step = (await plant.periods()).steps.find((each) => each.time === time);
    expect([step.ghi, step.powerKw > 0, step.flags]).toEqual([NaN, true, FLAGS.source_flag]);
  });

  test('after any files, each variable has the last value that was sent', async () => {
    const file = fc.record({
      name: fc.constantFrom('first.csv', 'a.csv', 'b.csv'),
      start: fc.integer({ min: 250, max: 300 }),
      length: fc.integer({ min: 5, max: 30 }),
      blanks: fc.subarray(COLUMNS),
    });
    const property = fc.asyncProperty(fc.array(file, { minLength: 4, maxLength: 6 }), async (files) => {
      const expected = new Map(ROWS.slice(0, 280).map((row) => [row.time, row]));
      const plant = await plantWith([...expected.values()]);
      for (const [i, { name, start, length, blanks }] of files.entries()) {
        const given = Object.fromEntries(COLUMNS.filter((each) => !blanks.includes(each)).map((each) => [each, i / 8]));
        const sent = ROWS.slice(start, start + length).map(({ time }) => ({ time, ...given }));
        await plant.send(name, sent, COLUMNS, at(5, i));
        for (const row of sent) expected.set(row.time, { ...expected.get(row.time), ...row });
      }
      expect((await plant.samples()).map(({ time, ghi, extras }) => ({ time, ghi, ...extras }))).toEqual(
        [...expected.values()].sort((a, b) => a.time - b.time).map((row) => ({ ghi: NaN, ...row })),
      );
    });
    await fc.assert(property, { seed: 3, numRuns: 8, endOnFailure: true });
  });
});

describe('a correction to a logger whose stamps start their periods', () => {
  const startsWith = async (some) => (await plantWith(some, 'period_start')).periods();

  test.each(['ghi', 'power_kw'])('of %s takes that label if it states none', async (column) => {
    const plant = await plantWith(ROWS, 'period_start');
    await plant.send('later.csv', rows(...NOON, only(column)));
    const expected = await startsWith(withChange(...NOON, halved(column)));
    expect(await plant.periods()).toEqual(expected);
    expect(await plant.offline()).toEqual(expected);
  });

  test('is refused while it states another', async () => {
    const plant = await plantWith(ROWS, 'period_start');
    const before = await plant.periods();
    const problems = () =>
      database.query("select problem from reefcast.source_files where site_id = $1 and problem ~ 'label'", [plant.id]);
    await plant.send('later.csv', rows(...NOON, only('ghi')), COLUMNS, undefined, 'period_end');
    expect(await problems()).toEqual([{ problem: expect.stringMatching(/left out \(12, from .*label is end/) }]);
    expect(await plant.periods()).toEqual(before);
    expect(await plant.offline()).toEqual(before);

    await plant.send('later.csv', rows(...NOON, only('ghi')));
    expect(await problems()).toEqual([]);
    expect(await plant.periods()).toEqual(await startsWith(withChange(...NOON, halved('ghi'))));
  });
});

test("a day's series become one for each variable once it is over", async () => {
  const plant = await plantWith(rows(at(0), at(0, 21)));
  for (const time of timesBetween(at(0, 23), at(1, 1), HOUR / 2))
    await plant.send('first.csv', rows(at(0), time), COLUMNS, time);
  const series = await database.query(
    'select cardinality(times) as count from reefcast.measurement_series where site_id = $1 and last_time < $2',
    [plant.id, new Date(at(1))],
  );
  expect(series).toEqual(Array(3).fill({ count: 287 }));
  expect(await plant.measurements(at(0, 23.25), at(0, 23.25))).toMatchObject(Array(3).fill({ arrivedAt: at(0, 23.5) }));
});

describe('the periods of an earlier step', () => {
  const step = '5min';

  test.each([
    ['long after', at(30)],
    ['at once', at(1, 14)],
  ])('follow a correction that comes %s, and do not grow', async (_, time) => {
    const first = rows(at(0), at(1, 12));
    const plant = await plantWith(first);
    await plant.edit({ step });
    await plant.send('first.csv', rows(at(0), at(1, 13)), COLUMNS, at(1, 14));
    await plant.send('later.csv', rows(...NOON, only('power_kw')), COLUMNS, time);
    expect((await plant.periods()).steps).toEqual(
      (await periodsOf(withChange(...NOON, halved('power_kw'), first))).steps,
    );
  });

  test('outlast an edit of the site', async () => {
    const edit = { elevation: DEMO_LOCATION.elevation + 1 };
    const [plant, unstepped] = [await plantWith(), await plantWith()];
    await plant.edit({ step });
    await plant.edit({ step, ...edit });
    await unstepped.edit(edit);
    expect((await plant.periods()).steps).toHaveLength(4 * 96);
    expect(await plant.periods()).toEqual(await unstepped.periods());
  });

  test("follow the meter's unit, pruned or not", async () => {
    const plant = await plantWith(withChange(at(0), at(4), (row) => ({ power_kw: row.power_kw / 1000 })));
    await plant.edit({ step });
    await plant.prune(at(2, 5));
    await plant.edit({ step, plant: { ...PLANT, power_unit: 'MW' } });
    const noons = ({ steps }) => steps.filter(({ time }) => time % DAY === 12 * HOUR).map(({ powerKw }) => powerKw);
    expect(noons(await plant.periods())).toEqual(noons(await periodsOf(ROWS)).map((kw) => expect.closeTo(kw, 1)));
  });
});

describe('where samples were pruned', () => {
  async function pruned(first = ROWS) {
    const plant = await plantWith(first);
    const before = await plant.periods();
    await plant.prune(at(2, 5));
    return { plant, before };
  }
  const both = (row) => ({ ...halved('ghi')(row), ...halved('power_kw')(row), temperature: 1 });
  const offGrid = ROWS.map((row) => ({ ...row, time: row.time + 2 * MINUTE }));
  const hourly = (all) => rows(at(1, 8), at(1, 14), both, all).filter((_, i) => i % 12 === 11);

  test.each([
    ['one row', ROWS, rows(at(1, 12) - STEP, at(1, 12), both)],
    ['two rows', ROWS, rows(at(1, 12) - 2 * STEP, at(1, 12), both)],
    ['a row an hour', ROWS, hourly(ROWS)],
    ['a row an hour, of a logger off the grid', offGrid, hourly(offGrid)],
    ['two rows of each quarter', ROWS, rows(...NOON, both).filter((_, i) => i % 3 > 0)],
    ['the last pruned row', ROWS, rows(at(2) - 2 * STEP, at(2) - STEP, both)],
    ['whole hours of blanks', ROWS, rows(at(1), at(2), () => ({ ghi: '', temperature: '', power_kw: '' }))],
    ['the whole file', ROWS, ROWS],
    ['the whole file, of a logger off the grid', offGrid, offGrid],
  ])('resending %s changes no mean', async (_, first, sent) => {
    const { plant, before } = await pruned(first);
    expect((await plant.send('resent.csv', sent)).saved).toBeGreaterThan(0);
    expect(await plant.periods()).toEqual(before);
  });

  test('most of an hour corrects only the steps that it covers', async () => {
    const { plant, before } = await pruned();
    await plant.send('resent.csv', rows(NOON[0] + STEP, NOON[1], both));
    const { steps } = await periodsOf(withChange(NOON[0] + QUARTER, NOON[1], both));
    expect(await plant.periods()).toEqual({ hours: before.hours, steps });
  });

  test.each(COLUMNS)('a whole hour of %s corrects that alone, also after stray rows', async (column) => {
    const { plant } = await pruned();
    await plant.send('strays.csv', hourly(ROWS).slice(0, 3));
    await plant.send('resent.csv', rows(...NOON, only(column)));
    expect(await plant.periods()).toEqual(await periodsOf(withChange(...NOON, halved(column))));
  });

  test("one row is a whole hour of an hourly logger's", async () => {
    const coarse = ROWS.filter(({ time }) => time % HOUR === 0);
    const { plant } = await pruned(coarse);
    await plant.send('resent.csv', rows(...NOON, both, coarse));
    expect((await plant.periods()).hours).toEqual((await periodsOf(withChange(...NOON, both, coarse))).hours);
  });

  test('a gap can still be filled', async () => {
    const { plant } = await pruned(withChange(...NOON, () => ({ power_kw: '' })));
    await plant.send('resent.csv', rows(...NOON));
    expect(await plant.periods()).toEqual(await periodsOf(ROWS));
  });

  test('spells keep their flags, though the samples that proved them are gone', async () => {
    const frozen = withChange(at(1, 9), at(2, 3), () => ({ ghi: 400 }));
    const faulty = withChange(at(1, 10), at(2, 6), () => ({ power_kw: 0 }), frozen);
    const { plant, before } = await pruned(faulty);
    const spells = FLAGS.frozen | FLAGS.plant_down;
    expect(before.hours.find(({ time }) => time === at(2, 3)).flags & spells).toBe(spells);
    await plant.rebuild([at(0), at(1), at(2)]);
    expect(await plant.periods()).toEqual(before);
    await plant.send('resent.csv', rows(...NOON, undefined, faulty));
    expect(await plant.periods()).toEqual(before);
  });

  test('undoing a wrong unit of power restores every period', async () => {
    const { plant, before } = await pruned();
    await plant.edit({ plant: { ...PLANT, power_unit: 'W' } });
    await plant.edit({});
    const power = ({ hours, steps }, near = (kw) => kw) =>
      [...hours, ...steps].map(({ time, powerKw, flags, downAt }) => [time, near(powerKw), flags, downAt]);
    expect(power(await plant.periods())).toEqual(power(before, (kw) => expect.closeTo(kw, 2)));
  });

  test('one row corrects the first day that was kept', async () => {
    const { plant } = await pruned();
    const span = [at(2, 12) - STEP, at(2, 12)];
    await plant.send('later.csv', rows(...span, both));
    expect(await plant.periods()).toEqual(await periodsOf(withChange(...span, both)));
  });

  test('an edit does not take stray rows for the whole of their hours', async () => {
    const { plant, before } = await pruned();
    plant.remove('first.csv');
    await plant.send('resent.csv', rows(at(1, 12) - 2 * STEP, at(1, 12), both));
    await plant.edit({ elevation: DEMO_LOCATION.elevation + 1 });
    const values = ({ hours, steps }) => [...hours, ...steps].map(({ time, ghi, powerKw }) => [time, ghi, powerKw]);
    expect(values(await plant.periods())).toEqual(values(before));
  });
});
