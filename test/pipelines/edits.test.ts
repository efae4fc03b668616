import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ingestFor } from '../../pipelines/ingest/ingest.js';
import { runStage } from '../../pipelines/run-stage.js';
import { DAY, formatTime, HOUR, MINUTE, timesBetween } from '../../src/base/time.js';
import { parseConfig } from '../../src/config/config.js';
import { DEMO_LOCATION } from '../../src/demo/generate.js';
import { measuredGhi, modelledGhi } from '../../src/demo/weather.js';
import { readFeeds } from '../../src/sources/read-feeds.js';
import { restore } from '../../src/store/backup.js';
import { loadPeriods } from '../../src/store/measurements/periods.js';
import { prune } from '../../src/store/retention.js';
import { deployment, emptyDatabase } from '../support/database.js';
import { scratch } from '../support/files.js';
import { PLANT, smallSite, START } from '../support/small-site.js';

const STEP = 30 * MINUTE;
const day = (count) => START + count * DAY;

/** A generated logger's file. Its clock is `ahead` of UTC, and `fixes` holds corrected values. */
function stationCsv(from, to, { ahead = 0, scale = 1, fixes = new Map() } = {}) {
  const rows = timesBetween(from + STEP, to, STEP).map((time) => {
    const ghi = fixes.get(time) ?? Math.round(measuredGhi(DEMO_LOCATION, time - STEP / 2));
    return [formatTime(time + ahead).slice(0, 16), ghi * scale, Math.round(0.97 * ghi) * scale].join();
  });
  return `time,ghi,spare\n${rows.join('\n')}\n`;
}

function nwpCsv(from, to) {
  const rows = timesBetween(Math.ceil(from / DAY) * DAY, to, DAY).flatMap((init) =>
    [9, 12].map((lead) => {
      const valid = init + lead * HOUR;
      return [formatTime(valid), formatTime(init), modelledGhi(DEMO_LOCATION, valid, init).toFixed(1)].join();
    }),
  );
  return `valid_time,init_time,SWDOWN\n${rows.join('\n')}\n`;
}

let database;
let sites = 0;

/** A site whose files and config change, beside what one reading of its whole record would give. */
async function changingSite() {
  database ??= await emptyDatabase();
  const id = `site${sites++}`;
  const folder = scratch();
  let now = day(60);
  const configOf = ({ station, nwp, ...more }, place) => {
    const feeds = {
      station: { path: 'station.csv', timezone: 'UTC', column: 'ghi', ...station },
      nwp: { path: 'nwp.csv', ...nwp },
    };
    return parseConfig({ sites: [{ id, ...DEMO_LOCATION, ...feeds, ...more }] }, place);
  };
  const write = (place, from, to, logger) => {
    writeFileSync(join(place, 'station.csv'), stationCsv(from, to, logger));
    writeFileSync(join(place, 'nwp.csv'), nwpCsv(from, to));
  };
  const select = (text) => database.query(text, [id]);
  return {
    folder,
    hold: (...span) => write(folder, ...span),
    async ingest(edit = {}) {
      const config = configOf(edit, folder);
      const { context } = await deployment(config, database);
      await runStage(context(now++), config.sites[0], 'ingest', ingestFor(config.sites));
    },
    prune: (until) => prune(database.db, id, { samples: 1 }, until + 2),
    whole(edit, ...span) {
      const place = scratch();
      write(place, ...span);
      return readFeeds(configOf(edit, place).sites[0], 0, 0, '');
    },
    hours: () => loadPeriods(database.db, id, 0, day(400)),
    frames: () =>
      select(`select init_time as "initTime", valid_time as "validTime", available_at as "availableAt", variables as values
        from reefcast.wrf_frames where site_id = $1 order by 1, 2`),
    reasons: async () =>
      (await select('select reason from reefcast.retirements where site_id = $1 order by retired_at')).map(
        (row) => row.reason,
      ),
  };
}

/** Eight days are stored by `settings`, and then the files hold only the last two. */
async function rolled(settings = {}, logger = {}) {
  const site = await changingSite();
  site.hold(day(0), day(8), logger);
  await site.ingest(settings);
  site.hold(day(6), day(8), logger);
  await site.ingest(settings);
  return site;
}

const means = (hours) =>
  hours.map(({ time, ghi, clearSky, flags, retractedAt }) => ({ time, ghi, clearSky, flags, retractedAt }));

test('no sequence of growing, rolling, correcting and editing loses or bends history', async () => {
  const harmless = fc.record({
    elevation: fc.constantFrom(0, 515, 900),
    nwp: fc.record({ available_after: fc.constantFrom('3h', '6h', '9h') }),
    station: fc.record({ timezone: fc.constantFrom('UTC', 'Etc/UTC'), missing: fc.constantFrom([], [-77]) }),
  });
  const mistaken = fc.record({
    station: fc.constantFrom(
      { timezone: 'UTC+3' },
      { timezone: 'UTC-2' },
      { unit: 'kW/m2' },
      { label: 'start' },
      { column: 'spare' },
    ),
  });
  const action = fc.oneof(
    fc.record({ grow: fc.integer({ min: 1, max: 60 }) }),
    fc.record({ roll: fc.integer({ min: 1, max: 100 }) }),
    fc.record({ correct: fc.nat(40) }),
    fc.record({ harmless }),
    fc.record({ mistaken }),
  );
  const property = fc.asyncProperty(fc.array(action, { minLength: 5, maxLength: 8 }), async (actions) => {
    const site = await changingSite();
    const fixes = new Map();
    let from = day(0);
    let to = day(3);
    let settings = {};
    let sound = {};
    for (const { grow = 0, roll = 0, correct, harmless, mistaken } of [{}, { roll: 61 }, ...actions]) {
      to += grow * STEP;
      from = Math.min(from + roll * STEP, to - DAY);
      if (correct !== undefined) fixes.set(to - correct * STEP, 7);
      sound = harmless ?? sound;
      settings = harmless ?? mistaken ?? settings;
      site.hold(from, to, { fixes });
      await site.ingest(settings);
      if (settings !== sound && Object.keys(settings).length > 0) continue;
      const { hours, frames } = await site.whole(sound, day(0), to, { fixes });
      expect([await site.hours(), await site.frames()]).toEqual([hours, frames]);
    }
    await site.ingest(sound);
    expect(await site.hours()).toEqual((await site.whole(sound, day(0), to, { fixes })).hours);
    expect((await site.reasons()).length > 0).toBe(actions.some(({ mistaken }) => mistaken));
  });
  const mistakes = [{ column: 'spare' }, { timezone: 'UTC+3' }].map((station) => ({ mistaken: { station } }));
  const examples = [[[mistakes[0], { grow: 6 }, mistakes[1], { grow: 26 }, { roll: 33 }]]];
  await fc.assert(property, { seed: 10, numRuns: 6, examples, endOnFailure: true });
});

test.each([
  ['timezone', { timezone: 'Europe/Madrid' }, { ahead: 2 * HOUR }],
  ['unit', { unit: 'kW/m2' }, { scale: 1 / 1024 }],
  ['label', { label: 'start' }, { ahead: -STEP }],
  ['column', { column: 'spare' }, {}],
])('a corrected %s mends what the file no longer holds, and retires the models', async (key, station, logger) => {
  const site = await rolled({}, logger);
  await site.ingest({ station });
  expect(await site.hours()).toEqual((await site.whole({ station }, day(0), day(8), logger)).hours);
  expect(await site.reasons()).toEqual([expect.stringContaining(`station.${key} was changed`)]);
});

test.each([
  ['elevation', {}, { elevation: 1500 }, {}, 0],
  ['position', { longitude: 94.05 }, {}, {}, 1],
  ['zone', {}, { station: { timezone: 'UTC+5' } }, { ahead: 5 * HOUR }, 1],
])('hours whose samples were pruned follow a corrected %s', async (_, before, after, logger, retirements) => {
  const site = await rolled(before, logger);
  await site.prune(day(4));
  await site.ingest(after);
  expect(means(await site.hours())).toEqual(means((await site.whole(after, day(0), day(8), logger)).hours));
  expect(await site.reasons()).toHaveLength(retirements);
});

test.each([
  [{ timezone: 'UTC+1' }, { ahead: HOUR }],
  [{ unit: 'kW/m2' }, { scale: 1 / 1000 }],
])('when the logger itself changes to %o, its earlier record stands', async (station, logger) => {
  const { hours } = await (await changingSite()).whole({}, day(0), day(14));
  const prompt = await rolled();
  prompt.hold(day(8), day(14), logger);
  await prompt.ingest({ station });
  expect([means(await prompt.hours()), await prompt.reasons()]).toEqual([means(hours), []]);

  const late = await rolled();
  late.hold(day(8), day(14), logger);
  await late.ingest();
  late.hold(day(12), day(14), logger);
  await late.ingest({ station });
  const byDay = (some) => means(some).filter(({ clearSky }) => clearSky > 0);
  expect([byDay(await late.hours()), (await late.reasons()).length]).toEqual([byDay(hours), 1]);
});

test('settings that read no file change nothing', async () => {
  const site = await rolled();
  const before = await site.hours();
  await expect(site.ingest({ station: { column: 'gih', timezone: 'UTC+4' } })).rejects.toThrow(/gih/);
  expect(await site.hours()).toEqual(before);
  await site.ingest();
  expect([await site.hours(), await site.reasons()]).toEqual([before, []]);
});

test('samples that cannot be mended are set aside, and come back if the edit is undone', async () => {
  const site = await changingSite();
  const hold = (...days) => {
    const rows = days.flatMap((date) => ['10', '11', '12'].map((hour) => `${date}/2024 ${hour}:00,5${hour}\n`));
    writeFileSync(join(site.folder, 'station.csv'), `time,ghi\n${rows.join('')}`);
  };
  const trusted = async () => [
    ...new Set((await site.hours()).filter(({ ghi }) => ghi > 0).map(({ time }) => formatTime(time).slice(5, 10))),
  ];
  const ingest = (order) => site.ingest({ station: { date_order: order, step: '1h' } });
  site.hold(day(0), day(1));
  hold('03/05', '04/05', '05/04');
  await ingest('mdy');
  hold('04/05');
  await ingest('dmy');
  expect(await trusted()).toEqual(['05-04']);
  await ingest('mdy');
  expect(await trusted()).toEqual(['03-05', '04-05', '05-04']);
});

test("the last release's database retires no model, even with harmless edits, and keeps its history", async () => {
  const released = await emptyDatabase();
  await restore(released, fileURLToPath(new URL('../released/0.1.0-database', import.meta.url)));
  const count = () => released.query('select count(*), sum(ghi)::int as ghi from reefcast.hourly_observations');
  await released.query(
    `update reefcast.wrf_frames set variables = variables || '{"T2": 20}' where valid_time = (select min(valid_time) from reefcast.wrf_frames)`,
  );
  const [{ last }] = await released.query('select max(time) as last from reefcast.station_hours');
  const before = await count();
  const { config, nwp } = smallSite({
    site: { plant: PLANT, elevation: 520, station: { path: 'station.csv', timezone: 'UTC' } },
  });
  writeFileSync(nwp, nwpCsv(day(1), day(1)));
  await (await deployment(config, released)).stage('ingest', last);
  expect([await count(), await released.query('select * from reefcast.retirements')]).toEqual([before, []]);
  expect(await released.query('select count(t2) from reefcast.wrf_frames')).toEqual([{ count: 0 }]);
});
