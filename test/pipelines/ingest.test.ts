import { appendFileSync, mkdirSync, readFileSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ingestFor } from '../../pipelines/ingest.js';
import { runStage } from '../../pipelines/stage.js';
import { DAY, formatTime, HOUR } from '../../src/base/time.js';
import { parseConfig } from '../../src/config/config.js';
import { DEMO_LOCATION, generatedStationCsv } from '../../src/demo/generate.js';
import { writeNetcdf } from '../../src/demo/netcdf-writer.js';
import { generatedRun } from '../../src/demo/wrfout.js';
import { readFeeds } from '../../src/sources/read-feeds.js';
import { loadHours } from '../../src/store/hours.js';
import { deployment } from '../support/database.js';
import { scratch } from '../support/files.js';
import { smallSite, START } from '../support/small-site.js';

const LATER = START + 9 * DAY;

function wrfSite() {
  const folder = scratch();
  mkdirSync(join(folder, 'wrf'));
  writeFileSync(join(folder, 'station.csv'), generatedStationCsv(START, START + DAY));
  const write = (name, initTime, attributes = {}) => {
    const run = generatedRun(DEMO_LOCATION, initTime, 6);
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
      ['station_samples', 'station_hours', 'wrf_frames'].map((table) =>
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
      'select (select max(time) from reefcast.station_samples) as time, max(init_time) as run from reefcast.wrf_frames',
    ),
  ).toEqual([{ time: START + 5 * HOUR, run: START - DAY }]);
  for (const hours of [9, 10, 11, 20, 33, 34, 200]) await stage('ingest', START + hours * HOUR);
  expect(await loadHours(db, site.id, 0, LATER)).toEqual((await readFeeds(site, 0, 0, '')).hours);
  expect(await query(`select count(*), min(ghi) from reefcast.station_samples where flags & 4 <> 0`)).toEqual([
    { count: 147, min: 432.1 },
  ]);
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
  expect(await loadHours(wrong.db, 'a', 0, LATER)).toEqual((await readFeeds(inZone('UTC').sites[0], 0, 0, '')).hours);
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
  const { context, query } = await deployment(both);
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
  expect(await query(`select count(*) from reefcast.station_samples where site_id = 'far'`)).toEqual([{ count: 145 }]);
});
