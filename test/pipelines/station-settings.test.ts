import { utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ingestFor } from '../../pipelines/ingest/ingest.js';
import { runStage } from '../../pipelines/run-stage.js';
import { digest } from '../../src/base/digest.js';
import { DAY, HOUR } from '../../src/base/time.js';
import { parseConfig } from '../../src/config/config.js';
import { readFeeds } from '../../src/sources/read-feeds.js';
import { loadPeriods } from '../../src/store/measurements/periods.js';
import { loadSamples } from '../../src/store/measurements/samples.js';
import { saveFeedSettings } from '../../src/store/source-files.js';
import { deployment, emptyDatabase } from '../support/database.js';
import { fileWith, scratch } from '../support/files.js';
import { clock, fileOf, JUNE, misread, periods, TOLEDO } from '../support/logger.js';

const STEP = HOUR / 2;
let total = 0;
const ROWS = periods({ to: JUNE + 4 * DAY, sky: (time) => 0.8 + 0.15 * Math.sin(time / HOUR) }).map((row) => {
  total = (row.start % DAY === 0 ? 0 : total) + row.ghi / 2;
  return { ...row, total };
});
/** From the last day's noon. */
const LAST = ROWS.slice(-24);
const PLANT = { dc_kw: 1000, tilt: 0, azimuth: 180, power_column: 'energy', power_unit: 'kW' };

let database;
let sites = 0;

async function loggingSite(header, row, more = {}) {
  database ??= await emptyDatabase();
  const id = `site${sites++}`;
  const folder = scratch();
  const nwp = { path: fileWith('valid_time,init_time,SWDOWN\n2024-06-14T12:00Z,2024-06-14T00:00Z,900\n') };
  let now = JUNE + 10 * DAY;
  let written = JUNE / 1000;
  const samples = () => loadSamples(database.db, id, 0, now);
  return {
    hold(rows, name = 'log.csv') {
      writeFileSync(join(folder, name), fileOf(header, rows, row));
      utimesSync(join(folder, name), written, ++written);
    },
    async ingest(station = {}) {
      const config = parseConfig(
        { sites: [{ id, ...TOLEDO, nwp, station: { path: folder, ...station }, ...more }] },
        '.',
      );
      const { context } = await deployment(config, database);
      await runStage(context(now++), config.sites[0], 'ingest', ingestFor(config.sites));
    },
    /** Leaves the database as release 0.1.0 would have, had it been given only this zone. */
    async asReleased(timezone) {
      const releaseDigest = digest([Object.values(TOLEDO), null, null, timezone, ...Array(7).fill(null)]);
      await saveFeedSettings(database.db, id, 'station', { ...TOLEDO, releaseDigest });
    },
    samples,
    offline: () =>
      readFeeds(parseConfig({ sites: [{ id, ...TOLEDO, nwp, station: { path: folder } }] }, '.').sites[0], 0, 0, ''),
    hours: () => loadPeriods(database.db, id, 0, now),
    wrong: async () => misread({ samples: await samples(), detected: { step: STEP } }, ROWS),
    reasons: async () =>
      (await database.query('select reason from reefcast.retirements where site_id = $1', [id])).map(
        ({ reason }) => reason,
      ),
  };
}

/** All is stored by `settings`, and then the file holds only its last rows. */
async function rolled(header, row, settings, more) {
  const site = await loggingSite(header, row, more);
  site.hold(ROWS);
  await site.ingest(settings);
  site.hold(LAST);
  await site.ingest(settings);
  return site;
}

const totalRow = ({ end, total }) => `${clock(end)},${total}`;

test('a running total goes on across files, and through a rolling one', async () => {
  const split = await loggingSite('time,Daily GHI (Wh/m2)', totalRow);
  for (let i = 0; i < ROWS.length; i += 27) split.hold(ROWS.slice(i, i + 27), `${i}.csv`);
  await split.ingest();
  const rolling = await rolled('time,Daily GHI (Wh/m2)', totalRow);
  expect([await split.wrong(), await rolling.wrong()]).toEqual([[], []]);
  const means = (hours) => hours.map(({ ghi }) => ghi);
  expect(means((await split.offline()).hours)).toEqual(means(await split.hours()));
});

test.each([
  [
    'calibration',
    'time,ghi (mV)',
    ({ end, ghi }) => `${clock(end)},${ghi / 64}`,
    { calibration: 60 },
    { calibration: 64 },
  ],
  ['running_total', 'time,ghi (Wh/m2)', totalRow, { running_total: false }, { running_total: true }],
  ['running_total', 'time,ghi (Wh/m2)', ({ end, ghi }) => `${clock(end)},${ghi / 2}`, { running_total: true }, {}],
  [
    'names',
    '',
    ({ end, ghi }) => `${clock(end)},${ghi / 3},${ghi}`,
    { names: 'time,ghi,dhi' },
    { names: 'time,dhi,ghi' },
  ],
])('a corrected %s mends what the file no longer holds (case %#)', async (key, header, row, before, after) => {
  const site = await rolled(header, row, before);
  expect(await site.wrong()).not.toEqual([]);
  await site.ingest(after);
  expect([await site.wrong(), await site.reasons()]).toEqual([
    [],
    [expect.stringContaining(`station.${key} was changed`)],
  ]);
});

test('a setting that says what was found anyway changes nothing', async () => {
  const site = await rolled('time,ghi', ({ end, ghi }) => `${clock(end)},${ghi}`);
  const before = await site.samples();
  await site.ingest({ calibration: 1, running_total: false });
  expect([await site.samples(), await site.reasons()]).toEqual([before, []]);
});

test('a renamed column keeps its history', async () => {
  const site = await rolled('', ({ end, ghi }) => `${clock(end)},${ghi},20`, { names: 'time,ghi,t' });
  await site.ingest({ names: 'time,ghi,temperature' });
  expect(await site.wrong()).toEqual([]);
  expect((await site.samples())[0]).toMatchObject({ suspect: false, extras: { temperature: 20 } });
});

test("a meter's running total gives power, also where the file no longer holds it", async () => {
  const site = await rolled('time,energy', totalRow, { column: 'none', power_running_total: false }, { plant: PLANT });
  await site.ingest({ column: 'none', power_running_total: true });
  expect((await site.samples()).map(({ extras }) => extras.energy)).toEqual(
    ROWS.map(({ ghi }) => expect.closeTo(ghi, 6)),
  );
  expect(await database.query(`select target from reefcast.retirements where reason like '%power_running%'`)).toEqual([
    { target: 'power' },
  ]);
});

const FULL = 'yyyy-MM-dd HH:mm';

test.each([
  ['label', 'period_start,ghi', ({ start, ghi }) => `${clock(start, FULL)},${ghi}`, { label: 'end' }],
  ['unit', 'time,ghi (Langleys)', ({ end, ghi }) => `${clock(end, FULL)},${(ghi * 1800) / 41840}`, { unit: 'W/m2' }],
  [
    'column',
    'time,SW_in,Net solar radiation',
    ({ end, ghi }) => `${clock(end, FULL)},${ghi},${0.78 * ghi}`,
    { column: 'Net solar radiation' },
  ],
])('the history whose %s the last release misread is mended', async (_, header, row, mistake) => {
  const site = await rolled(header, row, { timezone: 'UTC', ...mistake });
  await site.asReleased('UTC');
  await site.ingest({ timezone: 'UTC' });
  expect([await site.wrong(), await site.reasons()]).toEqual([[], [expect.stringContaining('had misread')]]);
});

test('what it read rightly is left alone', async () => {
  const site = await rolled('time,ghi', ({ end, ghi }) => `${clock(end, FULL)},${ghi}`, { timezone: 'UTC' });
  const before = await site.samples();
  await site.asReleased('UTC');
  await site.ingest({ timezone: 'UTC' });
  expect([await site.samples(), await site.reasons()]).toEqual([before, []]);
});

test('the answer to a question mends what was stored before it arose', async () => {
  const row = ({ end, ghi }) => `${clock(end, FULL)},${1.2 * ghi},${ghi}`;
  const site = await rolled('time,Global kalteva,Vaaka', row, { timezone: 'UTC', column: 'Global kalteva' });
  await site.asReleased('UTC');
  await expect(site.ingest({ timezone: 'UTC' })).rejects.toThrow(/set column/);
  await site.ingest({ timezone: 'UTC', column: 'Vaaka' });
  expect([await site.wrong(), await site.reasons()]).toEqual([[], [expect.stringContaining('station.column')]]);
});
