import {
  appendFileSync,
  chmodSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ingestFor } from '../../pipelines/ingest/ingest.js';
import { runStage } from '../../pipelines/run-stage.js';
import { DAY, formatTime, HOUR } from '../../src/base/time.js';
import { parseConfig } from '../../src/config/config.js';
import { DEMO_LOCATION, generatedStationCsv } from '../../src/demo/generate.js';
import { writeNetcdf } from '../../src/demo/netcdf-writer.js';
import { generatedRun, wrfTime } from '../../src/demo/wrfout.js';
import { readFeeds } from '../../src/sources/read-feeds.js';
import { connect } from '../../src/store/database.js';
import { loadPeriods } from '../../src/store/measurements/periods.js';
import { loadSamples } from '../../src/store/measurements/samples.js';
import { deployment } from '../support/database.js';
import { scratch } from '../support/files.js';
import { smallSite, START } from '../support/small-site.js';

const LATER = START + 9 * DAY;

function wrfSite(folder = scratch()) {
  mkdirSync(join(folder, 'wrf'));
  writeFileSync(join(folder, 'station.csv'), generatedStationCsv(START, START + DAY));
  const write = (name, initTime, attributes = {}, change = (run) => run) => {
    const run = change(generatedRun(DEMO_LOCATION, initTime, 6));
    writeNetcdf(join(folder, 'wrf', name), { ...run, attributes: { ...run.attributes, ...attributes } });
    return join(folder, 'wrf', name);
  };
  const site = (nwp = {}, more = {}) => ({
    id: 'a',
    ...DEMO_LOCATION,
    nwp: { path: 'wrf', ...nwp },
    station: { path: 'station.csv' },
    ...more,
  });
  return {
    folder,
    write,
    site,
    config: (...sites) => parseConfig({ sites: sites.length > 0 ? sites : [site()] }, folder),
  };
}
const runs = (query) => query('select init_time, count(*) as frames from reefcast.wrf_frames group by 1 order by 1');
const problems = async (query) =>
  (await query('select problem from reefcast.source_files where problem is not null order by name')).map(
    (row) => row.problem,
  );

test('repeating an ingest rewrites no row, even when the files are touched', async () => {
  const { config, station, nwp } = smallSite();
  const { stage, query } = await deployment(config);
  const versions = () =>
    Promise.all(
      ['measurement_series', 'station_hours', 'wrf_frames'].map((table) =>
        query(`select count(*), sum(xmin::text::int8) from reefcast.${table}`),
      ),
    );
  await stage('ingest', LATER);
  const before = await versions();
  for (const path of [station, nwp]) utimesSync(path, 1, 1);
  expect((await stage('ingest', LATER)).summary).toMatch(/^0 station samples and 0 WRF frames/);
  expect(await versions()).toEqual(before);
  expect(await runs(query)).toHaveLength(36);
});

test('ingest --at stores nothing later, and hour by hour ends where one pass would', async () => {
  const { config, site, station } = smallSite();
  const frozen = (line) =>
    line > '2024-05-20T08:30' && line < '2024-05-21T09' ? line.replace(/,[^,]*/, ',432.1') : line;
  writeFileSync(station, readFileSync(station, 'utf8').split('\n').map(frozen).join('\n'));
  const { stage, query, db } = await deployment(config);
  await stage('ingest', START + 5 * HOUR);
  expect(
    await query(
      'select (select max(last_time) from reefcast.measurement_series) as time, max(init_time) as run from reefcast.wrf_frames',
    ),
  ).toEqual([{ time: START + 5 * HOUR, run: START - DAY }]);
  for (const hours of [9, 10, 11, 20, 33, 34, 200]) await stage('ingest', START + hours * HOUR);
  expect(await loadPeriods(db, site.id, 0, LATER)).toEqual((await readFeeds(site, 0, 0, '')).hours);
  expect(await query(`select min(time), max(time), count(*) from reefcast.station_hours where flags & 4 <> 0`)).toEqual(
    [{ min: START + 9 * HOUR, max: START + 33 * HOUR, count: 25 }],
  );
  expect(await query('select kind from reefcast.site_warnings')).toEqual([{ kind: 'frozen' }]);
});

test("a logger's half-written line waits for its end", async () => {
  const { config, station } = smallSite();
  const now = START + 12 * HOUR;
  writeFileSync(
    station,
    `time,ghi\n${[3, 2, 1].map((age) => `${formatTime(now - age * HOUR)},70${age}\n`).join('')}${formatTime(now)},8`,
  );
  utimesSync(station, now / 1000, now / 1000);
  const { stage, query } = await deployment(config);
  const newest = async () =>
    (await stage('ingest', now, false),
    await query('select ghi from reefcast.hourly_observations order by time desc limit 1'))[0].ghi;
  expect(await newest()).toBe(701);
  appendFileSync(station, '00\n');
  expect(await newest()).toBe(800);
});

test('mending the time zone replaces what was read under the wrong one', async () => {
  const { folder, write, site, config } = wrfSite();
  write('run', START);
  writeFileSync(join(folder, 'station.csv'), generatedStationCsv(START, START + DAY).replaceAll('Z', ''));
  const inZone = (timezone) => config(site({}, { station: { path: 'station.csv', timezone } }));
  const wrong = await deployment(inZone('UTC+3'));
  await wrong.stage('ingest', LATER);
  await (await deployment(inZone('UTC'), wrong)).stage('ingest', LATER);
  expect(await loadPeriods(wrong.db, 'a', 0, LATER)).toEqual((await readFeeds(inZone('UTC').sites[0], 0, 0, '')).hours);
});

test('a growing WRF file is taken up again, and a bad one stops no other', async () => {
  const { folder, write, config } = wrfSite();
  write('whole', START);
  truncateSync(write('growing', START + DAY), 15_000);
  writeFileSync(join(folder, 'wrf', 'namelist.input'), '&time_control\n run_days = 3,\n/\n');
  const { stage, query } = await deployment(config());
  await stage('ingest', LATER);
  expect(await runs(query)).toEqual([
    { init_time: START, frames: 6 },
    { init_time: START + DAY, frames: 2 },
  ]);
  expect(await problems(query)).toEqual([expect.stringMatching(/2 of its 6 frames/), expect.any(String)]);
  write('growing', START + DAY);
  await stage('ingest', LATER);
  expect([(await runs(query))[1].frames, (await problems(query)).length]).toEqual([6, 1]);
});

test('two domains are never mixed', async () => {
  const { write, site, config } = wrfSite();
  write('one', START);
  write('two', START + DAY, { GRID_ID: 2 });
  const unset = await deployment(config());
  await expect(unset.stage('ingest', LATER)).rejects.toThrow(/domains 1 and 2; set nwp.domain/);
  await expect(readFeeds(config().sites[0], 0, 0, '')).rejects.toThrow(/set nwp.domain/);
  for (const [domain, initTime] of [
    [2, START + DAY],
    [1, START],
  ]) {
    await (await deployment(config(site({ domain })), unset)).stage('ingest', LATER);
    expect(await runs(unset.query)).toEqual([{ init_time: initTime, frames: 6 }]);
  }

  const established = await deployment(config(site({ path: 'wrf/o*' })));
  await established.stage('ingest', LATER);
  write('other', START + DAY, { GRID_ID: 2 });
  await established.stage('ingest', LATER);
  expect([await runs(established.query), await problems(established.query)]).toEqual([
    [{ init_time: START, frames: 6 }],
    [expect.stringMatching(/domain 2, not 1/)],
  ]);
});

test('sites share a feed, and one outside the domain fails alone, keeping its measurements', async () => {
  const { write, site, config } = wrfSite();
  write('run', START);
  const both = config(site({}, { id: 'far', latitude: 45 }), site());
  const { context, query, db } = await deployment(both);
  const work = ingestFor(both.sites);
  await expect(runStage(context(LATER), both.sites[0], 'ingest', work)).rejects.toThrow(
    /run: the site .* is outside the domain/,
  );
  expect((await runStage(context(LATER), both.sites[1], 'ingest', work)).summary).toMatch(
    /145 station samples and 6 WRF frames/,
  );
  expect(await query('select site_id, outcome from reefcast.stage_history order by id')).toEqual([
    { site_id: 'far', outcome: 'failed' },
    { site_id: 'a', outcome: 'ok' },
  ]);
  expect(await loadSamples(db, 'far', 0, LATER)).toHaveLength(145);
});

const retirements = async (query) =>
  (await query('select reason from reefcast.retirements order by retired_at')).map((row) => row.reason);
const storedFrames = (query) =>
  query(`select init_time as "initTime", valid_time as "validTime", available_at as "availableAt", variables as values
    from reefcast.wrf_frames order by 1, 2`);
const framesInFiles = async ({ sites: [site] }) =>
  (await readFeeds(site, 0, 0, '')).frames.toSorted((a, b) => a.initTime - b.initTime || a.validTime - b.validTime);
const only = (keep) => (run) => ({
  ...run,
  variables: Object.fromEntries(
    Object.entries(run.variables).filter(([name]) => /^(Times|XL)/.test(name) || keep(name)),
  ),
});
const shifted = (name, by) => (run) => {
  const variable = run.variables[name];
  return {
    ...run,
    variables: {
      ...run.variables,
      [name]: { ...variable, values: (frame) => variable.values(frame).map((value) => value + by) },
    },
  };
};
const slice = (first, records) => (run) => ({
  ...run,
  records,
  variables: Object.fromEntries(
    Object.entries(run.variables).map(([name, each]) => [
      name,
      { ...each, values: (frame) => each.values(first + frame) },
    ]),
  ),
});

test('edits keep what an auxhist file gave, also once it is gone, and frames of another place come back', async () => {
  const { write, site, config } = wrfSite();
  const aux = write(
    'auxhist',
    START,
    {},
    only((name) => name === 'SWDOWN'),
  );
  write(
    'wrfout',
    START,
    {},
    only((name) => name !== 'SWDOWN'),
  );
  const first = await deployment(config());
  let now = LATER;
  const ingest = async (...edit) => (await deployment(config(site(...edit)), first)).stage('ingest', now++);
  await ingest();
  const edit = [{ available_after: '8h', points: 1 }, { elevation: 600 }];
  await ingest(...edit);
  const expected = await framesInFiles(config(site(...edit)));
  expect(await storedFrames(first.query)).toEqual(expected);

  rmSync(aux);
  await ingest({ available_after: '4h', points: 1 });
  await ingest(...edit);
  expect([await storedFrames(first.query), await retirements(first.query)]).toEqual([expected, []]);
  await expect(ingest(edit[0], { longitude: 4.05 })).rejects.toThrow(/outside the domain/);
  expect(await storedFrames(first.query)).toEqual([]);
  await ingest(...edit);
  expect(await storedFrames(first.query)).toEqual(expected);
  expect((await retirements(first.query))[0]).toMatch(/position was changed from 39.88, -4.05 to 39.88, 4.05/);
});

test('cycled runs are kept apart, a restart joins its run, and nwp.run_start overrules both', async () => {
  const { write, site, config } = wrfSite();
  const inherited = (start) => ({ SIMULATION_START_DATE: wrfTime(START), START_DATE: wrfTime(start) });
  write('first', START, inherited(START), slice(0, 4));
  write('restart', START, inherited(START + 3 * HOUR), slice(4, 2));
  write('cycle, hour 2', START + DAY, inherited(START + DAY), slice(2, 1));
  const first = await deployment(config());
  const { stage, query } = first;
  await stage('ingest', LATER);
  expect(await problems(query)).toEqual([expect.stringMatching(/may be a restart.*nwp.run_start/)]);
  write('cycle, hour 0', START + DAY, inherited(START + DAY), slice(0, 1));
  await stage('ingest', LATER);
  expect([await runs(query), await problems(query), await retirements(query)]).toEqual([
    [
      { init_time: START, frames: 6 },
      { init_time: START + DAY, frames: 2 },
    ],
    [],
    [],
  ]);
  expect(await storedFrames(query)).toEqual(await framesInFiles(config()));

  const told = config(site({ run_start: 'SIMULATION_START_DATE' }));
  await (await deployment(told, first)).stage('ingest', LATER);
  expect([await runs(query), await retirements(query)]).toEqual([
    [{ init_time: START, frames: 8 }],
    [expect.stringMatching(/had been taken for/)],
  ]);
  expect(await storedFrames(query)).toEqual(await framesInFiles(told));
});

test('cycles that the last release stored as one run are parted, and the first gets its own frames back', async () => {
  const { write, config } = wrfSite();
  const starting = (start) => ({ SIMULATION_START_DATE: wrfTime(START), START_DATE: wrfTime(start) });
  utimesSync(write('first', START, starting(START)), 1, 1);
  const { stage, query } = await deployment(config());
  await stage('ingest', LATER);
  const cycle = write('cycle', START + 3 * HOUR, starting(START + 3 * HOUR));
  await stage('ingest', LATER);
  await query(`
    delete from reefcast.wrf_frames where init_time = '${formatTime(START)}' and valid_time >= '${formatTime(START + 3 * HOUR)}';
    update reefcast.wrf_frames set init_time = '${formatTime(START)}';
    update reefcast.source_files set digests = '{"${START}": "as one run"}' where name = '${cycle}';
    update reefcast.source_files set notes = '{}', settings = 'of the release'`);
  await stage('ingest', LATER);
  expect([await storedFrames(query), (await retirements(query)).length]).toEqual([await framesInFiles(config()), 1]);
});

test("an ensemble's second member is refused by name, until the first is gone", async () => {
  const { write, config } = wrfSite();
  const one = write('member 1', START);
  utimesSync(one, 1, 1);
  const alone = await framesInFiles(config());
  write('member 2', START, {}, shifted('T2', 1));
  const { stage, query } = await deployment(config());
  await stage('ingest', LATER);
  const refusal = [expect.stringMatching(/member 1 has that run with another T2 .* ensemble/)];
  expect([await storedFrames(query), await problems(query)]).toEqual([alone, refusal]);
  expect(await readFeeds(config().sites[0], 0, 0, '')).toMatchObject({ frames: alone, problems: refusal });
  rmSync(one);
  await stage('ingest', LATER);
  expect([await storedFrames(query), await problems(query)]).toEqual([await framesInFiles(config()), []]);
});

test('a temperature in °C is neither stored nor replayed, from a wrfout or a table', async () => {
  const { folder, write, config } = wrfSite();
  write('run', START, {}, shifted('T2', -273.15));
  writeFileSync(
    join(folder, 'wrf', 'table'),
    'valid_time,init_time,SWDOWN,T2\n2024-05-21T10:00Z,2024-05-21T00:00Z,700,21.5\n',
  );
  const { stage, query } = await deployment(config());
  await stage('ingest', LATER);
  const named = [
    expect.stringMatching(/T2 is .* at 2024-05-20T00.*°C/),
    expect.stringMatching(/T2 is 21.5 at 2024-05-21T10.*°C/),
  ];
  expect([await problems(query), (await readFeeds(config().sites[0], 0, 0, '')).problems]).toEqual([named, named]);
  expect(await query('select count(swdown) as swdown, count(t2) as t2 from reefcast.wrf_frames')).toEqual([
    { swdown: 7, t2: 0 },
  ]);
  expect(await storedFrames(query)).toEqual(await framesInFiles(config()));
});

test('a file that could not be opened is read once it can be', async () => {
  // Only its owner can enter the usual scratch folder.
  const { folder, write, config } = wrfSite(mkdtempSync(join(tmpdir(), 'reefcast-')));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const paths = [write('run', START), join(folder, 'station.csv')];
  const { stage, query } = await deployment(config());
  for (const path of paths) chmodSync(path, 0);
  // Root opens any file.
  const user = process.geteuid();
  for (const each of [folder, join(folder, 'wrf')]) chmodSync(each, 0o755);
  if (user === 0) process.seteuid('nobody');
  const refused = stage('ingest', LATER).finally(() => process.seteuid(user));
  await expect(refused).rejects.toThrow(/station.csv: cannot be opened.*run: cannot be opened/);
  expect(await problems(query)).toHaveLength(2);
  for (const path of paths) chmodSync(path, 0o644);
  expect((await stage('ingest', LATER)).summary).toMatch(/^145 station samples and 6 WRF frames/);
});

test('a server that rounds floats does not have files read again', async () => {
  const { write, config } = wrfSite();
  utimesSync(write('run', START), 1, 1_716_000_000.123456);
  const { url, query, stage } = await deployment(config());
  await stage('ingest', LATER);
  await query(`alter database ${new URL(url).pathname.slice(1)} set extra_float_digits = -3`);
  const rounding = await connect(url);
  await (await deployment(config(), rounding)).stage('ingest', LATER + HOUR).finally(() => rounding.pool.end());
  expect(await query('select distinct read_at from reefcast.source_files')).toEqual([{ read_at: LATER }]);
});

test('another note does not hide measurements from the future', async () => {
  const { folder, write, config } = wrfSite();
  write('run', START);
  appendFileSync(join(folder, 'station.csv'), `${formatTime(START)},0,10,0\n`);
  const { stage, query } = await deployment(config());
  await stage('ingest', START + 12 * HOUR, false);
  expect(await problems(query)).toEqual([expect.stringMatching(/from the future.*repeated time stamp/)]);
});
