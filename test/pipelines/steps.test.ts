import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { dayAhead } from '../../pipelines/issuing/day-ahead.js';
import { forecast } from '../../pipelines/issuing/forecast.js';
import { backtest } from '../../pipelines/offline/backtest.js';
import { sum } from '../../src/base/numbers.js';
import { DAY, formatTime, HOUR, MINUTE, timesBetween } from '../../src/base/time.js';
import { latestSlot } from '../../src/config/cron.js';
import { lastGate } from '../../src/forecasting/local-days.js';
import { isPowerScored, powerScoresBy } from '../../src/forecasting/scoring/power-scores.js';
import { readFeeds } from '../../src/sources/read-feeds.js';
import { startWeb } from '../../src/web/server.js';
import { succeed } from '../support/cli.js';
import { deployment } from '../support/database.js';
import { readCsv } from '../support/files.js';
import { START } from '../support/small-site.js';
import { editStation, QUARTER, stepSite } from '../support/step-site.js';

const FROM = START + 5 * HOUR;
const END = START + DAY + 10 * HOUR;
const FIELDS = ['issueTime', 'validTime', 'ghi', 'p10', 'p90', 'powerKw', 'powerP10Kw', 'powerP90Kw', 'possibleKw'];
const COLUMNS = 'issue_time, valid_time, ghi, p10, p90, power_kw, power_p10_kw, power_p90_kw, possible_kw';

describe.each([
  ['a pyranometer and a meter', {}],
  ['a meter alone', { station: { path: 'station.csv', column: 'none' } }],
])('quarter hours at a site with %s', (_, keys) => {
  const files = stepSite({
    site: { timezone: 'Europe/Madrid', ...keys },
    top: { export: { dir: 'out', day_ahead: '11:30' } },
    availability: '2024-05-20 15:00,2024-05-20 16:10,1000',
  });
  const { site } = files;
  let live, replayed, web;
  const get = async (route) => (await fetch(`${web.url}api/sites/small/${route}`)).json();
  afterAll(() => web?.stop());

  beforeAll(async () => {
    // A trip, and a gap in the logger's file.
    editStation(files.station, ({ time }) => {
      if (time > START + 16 * HOUR && time < START + 17 * HOUR) return null;
      return time > START + 9 * HOUR && time <= START + 11 * HOUR ? { power: 0 } : {};
    });
    live = await deployment(files.config);
    await live.stage('ingest', END + DAY);
    await live.stage('select', FROM);
    for (const time of timesBetween(FROM, END - QUARTER, QUARTER)) {
      if (time === FROM || latestSlot(site.schedule.train, time) === time) await live.stage('train', time);
      if (time % HOUR === 0) await live.stage('forecast', time);
      await forecast(live.context(time), site, QUARTER);
    }
    replayed = await backtest(site, await readFeeds(site, 0, 0, ''), { from: FROM, to: END });
    web = await startWeb({ ...live, clock: () => END }, 0);
  });

  test.each([
    ['step_forecasts', 'steps'],
    ['outlook_forecasts', 'outlook'],
  ])("%s holds the backtest's numbers", async (view, product) => {
    const rows = await live.query(`select ${COLUMNS} from reefcast.${view} order by 1, 2`);
    expect(rows.map((row) => Object.values(row).map((value) => Number(value ?? NaN)))).toEqual(
      replayed[product].map((row) => FIELDS.map((field) => row[field])),
    );
  });

  test('the outlook is issued again with each run, and when the plant stops and starts', () => {
    const issued = [...new Set(replayed.outlook.map(({ issueTime }) => issueTime))];
    expect(issued).toEqual(
      expect.arrayContaining([FROM, START + 6 * HOUR, START + 11 * HOUR + QUARTER, START + 30 * HOUR]),
    );
    expect(issued.length).toBeLessThan(10);
    expect(replayed.outlook.at(-1).validTime).toBe(START + DAY + 54 * HOUR);
  });

  test('power_skill and the API agree with the scores in code', async () => {
    const scored = replayed.steps.filter(isPowerScored);
    const firstDay = scored.filter(({ validTime, horizon }) => horizon === 4 && validTime < START + DAY);
    const [expected] = powerScoresBy('lead', firstDay, site.longitude, 0.1);
    const [row] = await live.query("select * from reefcast.power_skill where lead_minutes = 60 and day = '2024-05-20'");
    expect([row.n, row.rmse_share, row.mae_share, row.within_tolerance]).toEqual(
      [expected.n, expected.rmseShare, expected.maeShare, expected.withinTolerance].map((each) =>
        expect.closeTo(each, 9),
      ),
    );
    expect(row.rmse_share).toBeCloseTo(row.rmse_kw / 4200, 9);
    const { skill } = await get(`power-skill?by=day&lead_minutes=60&from=${formatTime(START)}`);
    expect(skill[0]).toMatchObject({ day: '2024-05-20', n: row.n, rmse_share: expect.closeTo(row.rmse_share, 4) });
  });

  test("measured energy adds up to the logger's, and stands beside the forecasts", async () => {
    const [from, to] = [START + 11 * HOUR, START + 15 * HOUR];
    const logged = readCsv(files.station).filter(({ time }) => Date.parse(time) > from && Date.parse(time) <= to);
    const energy = await live.query(
      'select sum(energy_kwh) as kwh from reefcast.measurements where time > $1 and time <= $2 group by step_minutes',
      [new Date(from), new Date(to)],
    );
    const kwh = (sum(logged.map((row) => Number(row.power_kw))) * 5 * MINUTE) / HOUR;
    expect(energy).toEqual(Array(2).fill({ kwh: expect.closeTo(kwh, 1) }));
    const { forecasts } = await get(`step-history?lead_minutes=15&from=${formatTime(from)}&to=${formatTime(to)}`);
    expect(sum(forecasts.slice(0, 16).map((each) => each.observed_energy_kwh))).toBeCloseTo(kwh, 1);
  });

  test('the newest issue is the same in the API and the export', async () => {
    const last = replayed.steps.slice(-16).map(({ powerKw }) => powerKw);
    expect((await get('steps')).forecasts.map((each) => each.power_kw)).toEqual(last);
    const out = (name) => readCsv(join(files.folder, 'out', name, 'small_latest.csv'));
    expect(out('steps').map((row) => Number(row.power_kw))).toEqual(last);
    expect(out('outlook').map((row) => Number(row.power_kw))).toEqual(
      (await get('outlook')).forecasts.map((each) => each.power_kw),
    );
    expect(out('measured').at(-1).time).toBe(formatTime(END - QUARTER));
    expect(readdirSync(join(files.folder, 'out')).filter((name) => name.endsWith('.csv'))).toHaveLength(30);
  });

  test("at the gate, tomorrow's schedule is exported from the outlook known then", async () => {
    const gate = lastGate(site, site.dayAhead, END);
    expect(gate).toBe(START + DAY + 9.5 * HOUR);
    await dayAhead(live.context(gate), site);
    const blocks = readCsv(join(files.folder, 'out/day-ahead/small_2024-05-22.csv'));
    const outlook = replayed.outlook.filter(
      ({ issueTime, day }) => issueTime === START + 30 * HOUR && day === '2024-05-22',
    );
    expect(blocks.map((row) => Number(row.power_kw))).toEqual(outlook.map(({ powerKw }) => powerKw));
    expect(blocks).toHaveLength(96);
  });

  test('a broken availability file is an error that names its line, and the known limits stay', async () => {
    writeFileSync(files.availability, 'from,to,available_kw\n2024-05-22 10:00,soon,0\n');
    await expect(live.stage('ingest', END + DAY)).rejects.toThrow(/availability.csv: line 2/);
    expect(await live.query('select available_kw from reefcast.plant_limits')).toEqual([{ available_kw: 1000 }]);
  });
});

test("backtest writes the contract's files", async () => {
  const { path, folder } = stepSite();
  const [steps, days] = ['steps.csv', 'days.csv'].map((name) => join(folder, name));
  const period = ['--from', '2024-05-20T10:00:00Z', '--to', '2024-05-20T11:00:00Z'];
  const printed = await succeed(['backtest', '--config', path, ...period, '--out-steps', steps, '--out-days', days]);
  expect(printed).toMatch(/240 min +4 /);
  expect(readCsv(steps)).toHaveLength(64);
  expect(Object.keys(readCsv(steps)[0]).join()).toMatch(
    /^site_id,issue_time,valid_time,lead_minutes,ghi,p10,p90,power_kw,power_p10_kw,power_p90_kw,method,.*observed_power_kw/,
  );
  expect(Object.keys(readCsv(days)[0])).toEqual(
    expect.arrayContaining('site_id,issue_time,valid_time,ghi,p10,p90'.split(',')),
  );
});
