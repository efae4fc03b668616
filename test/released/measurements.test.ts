import { expect, test } from 'vitest';
import { DAY, HOUR, MINUTE, timesBetween } from '../../src/base/time.js';
import { loadPrunedBefore } from '../../src/store/measurements/pruning.js';
import { rewriteSamples } from '../../src/store/measurements/rewrite-samples.js';
import { loadSamples } from '../../src/store/measurements/samples.js';
import { loadMeasurements, stationOf } from '../../src/store/measurements/series.js';
import { migrate } from '../../src/store/migrate.js';
import { emptyDatabase } from '../support/database.js';
import { START } from '../support/small-site.js';

const STEP = 10 * MINUTE;
const END = START + 2 * DAY;

/** A database of release 0.2.0, with the site `a`. */
async function released() {
  const database = await emptyDatabase();
  await migrate(database.db, '0014-brief-periods');
  await database.query(
    `insert into reefcast.sites (id, name, latitude, longitude, elevation, timezone, generated)
    values ('a', 'a', 40, -4, 0, 'UTC', false)`,
  );
  const insert = (table, rows) =>
    database.query(
      `insert into reefcast.${table} select * from jsonb_populate_recordset(null::reefcast.${table}, $1)`,
      [JSON.stringify(rows.map((row) => ({ site_id: 'a', flags: 0, ...row, time: new Date(row.time) })))],
    );
  const rowOf = (each) => ({ file_id: 7, hour_end: new Date(Math.ceil(each.time / HOUR) * HOUR), ...each });
  return { ...database, insert, store: (samples, table = 'station_samples') => insert(table, samples.map(rowOf)) };
}

const sample = (time, ghi, extras = {}, suspect = false) => ({ time, label: 'end', ghi, suspect, extras });

test("release 0.2.0's samples move over whole", async () => {
  const { db, store } = await released();
  const samples = [
    sample(START - STEP, 0.1 + 0.2, { ghi: 1e-7, 'a "b", {c}': -3 }),
    sample(START, NaN),
    sample(START + STEP, NaN, { power: 5 }, true),
    { ...sample(START + 2 * STEP + 123, 4, { power: 6 }), label: 'start' },
  ];
  const aside = sample(START + 3 * STEP, 8, { power: 9 });
  const meant = sample(START + 4 * STEP, 10);
  await store([...samples, { ...aside, set_aside: 'abc', file_id: 8 }, { ...meant, meaning: '{"a":1}' }]);
  const displaced = [11, 12].map((ghi) => ({ ...meant, ghi, meaning: '{"a":2}' }));
  await store(displaced, 'displaced_samples');
  await migrate(db);

  expect(await loadSamples(db, 'a', 0, END)).toEqual([...samples, { ...aside, suspect: true }, meant]);
  const stored = await loadMeasurements(db, { ...stationOf('a'), from: aside.time, to: END });
  expect(stored.sort((a, b) => a.value - b.value)).toMatchObject([
    { value: 8, sourceId: 8, setAside: 'abc', suspect: false, arrivedAt: NaN },
    { value: 9, sourceId: 8, setAside: 'abc' },
    { value: 10, sourceId: 7, meaning: '{"a":1}', displaced: false },
    { value: 11, meaning: '{"a":2}', displaced: true },
    { value: 12, meaning: '{"a":2}', displaced: true },
  ]);

  // The next edit takes the displaced ones up again.
  const parted = (some) => some.map((each) => (each.ghi > 10 ? { ...each, time: each.time + each.ghi * STEP } : each));
  await db.transaction().execute((tx) => rewriteSamples(tx, 'a', parted));
  expect((await loadSamples(db, 'a', meant.time, END, 0)).map(({ ghi }) => ghi)).toEqual([10, 11, 12]);
});

test.each([
  ['nothing was pruned', [], START, -Infinity],
  ['a day was pruned', [], START + DAY, START + DAY],
  ['a row was sent again', [START + HOUR], START + DAY, START + DAY],
  ['all was pruned', [], END, END],
])('what retention had deleted is found out where %s', async (_, strays, keptFrom, expected) => {
  const { db, store, insert } = await released();
  const hour = { clear_sky: 0, label: 'end', step_ms: STEP, offset_ms: 0, extras: {} };
  const hours = timesBetween(START + HOUR, END, HOUR).map((time) => ({ time, ...hour }));
  await insert('station_hours', hours);
  await store([...strays, ...timesBetween(keptFrom + STEP, END, STEP)].map((time) => sample(time, 1)));
  await migrate(db);
  expect(await loadPrunedBefore(db, stationOf('a'))).toBe(expected);
});
