import { appendFileSync, cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { issuePortfolios } from '../../pipelines/issuing/portfolios.js';
import { remember } from '../../src/base/collections.js';
import { sum } from '../../src/base/numbers.js';
import { DAY, HOUR, MINUTE } from '../../src/base/time.js';
import { loadConfig } from '../../src/config/config.js';
import { loadPortfolioDays } from '../../src/readings/portfolio-days.js';
import { copyOf, deployment } from '../support/database.js';
import { readCsv, scratch } from '../support/files.js';
import { underSchedule } from '../support/scheduled.js';
import { pointTableCsv, START } from '../support/small-site.js';
import { editStation, stepSite } from '../support/step-site.js';
import { runJob } from '../../pipelines/service/run-job.js';
import { loadAtGates } from '../../src/readings/past.js';

const at = (hour, minute = 0) => START + hour * HOUR + minute * MINUTE;
const TOMORROW = '2024-05-21';
const OUTAGE = '2024-05-21 00:00,2024-05-22 00:00,0\n';

/** A plant, alone in a portfolio, that has been forecast up to 11:06. Its schedule is due at 11:30. */
async function forecastPlant(step) {
  const files = stepSite({
    site: { step, reach: '3h', timezone: 'UTC' },
    availability: '',
    top: {
      ...{ selection: { method: 'none' }, schedule: { backfill: '0h', catch_up: '0h' } },
      ...{ export: { dir: 'out', day_ahead: '11:30' }, portfolios: [{ id: 'all', sites: ['small'] }] },
    },
  });
  writeFileSync(files.nwp, pointTableCsv(START - 30 * DAY, START));
  const live = await deployment(files.config);
  await underSchedule(live).work(at(11, 6));
  await live.pool.end();
  const saved = scratch();
  cpSync(files.folder, saved, { recursive: true, preserveTimestamps: true });
  return { files, saved, database: live.name };
}

const originals = new Map();

/** Training is most of the cost, so each test has a copy. Its files go back to where the database knows them. */
async function plantAt(step) {
  const { files, saved, database } = await remember(originals, step, () => forecastPlant(step));
  rmSync(files.folder, { recursive: true });
  cpSync(saved, files.folder, { recursive: true, preserveTimestamps: true });
  const plant = { files, ...underSchedule(await deployment(files.config, await copyOf(database))) };
  const energyIn = async (view, column = 'energy_kwh') => {
    const rows = await plant.query(
      `select sum(${column}) as kwh from reefcast.${view}
       where day = '${TOMORROW}' and issue_time = (select max(issue_time) from reefcast.${view})`,
    );
    return rows[0].kwh;
  };
  const scheduled = () =>
    sum(readCsv(join(files.folder, 'out/day-ahead', `small_${TOMORROW}.csv`)).map((row) => +row.energy_kwh));
  const edit = async (change) => {
    const config = parse(readFileSync(files.path, 'utf8'));
    change(config.sites[0]);
    writeFileSync(files.path, stringify(config));
    Object.assign(plant, underSchedule(await deployment(loadConfig(files.path), plant)));
  };
  return Object.assign(plant, { energyIn, scheduled, edit, before: await energyIn('outlook_forecasts') });
}

/** Tomorrow's energy at the gate, once the schedule, the outlook, the daily product and the pages' rule are seen to agree. */
async function agreedEnergy(plant, except = []) {
  await plant.work(at(11, 31), except);
  const kwh = plant.scheduled();
  const [, { energyKwh }] = await loadPortfolioDays(plant.db, plant.config, plant.config.portfolios[0], at(11, 31));
  const exported = readCsv(join(plant.files.folder, 'out/outlook/small_latest.csv')).filter(
    ({ day }) => day === TOMORROW,
  );
  const others = [await plant.energyIn('outlook_forecasts'), await plant.energyIn('daily_totals'), energyKwh];
  for (const other of [...others, sum(exported.map((row) => +row.energy_kwh))])
    expect(Math.abs(other - kwh)).toBeLessThan(1);
  return kwh;
}

describe.each(['1h', '15min'])('at a step of %s', (step) => {
  test('an outage that is entered before the gate is in the schedule, and the first issue stays on record', async () => {
    const plant = await plantAt(step);
    expect(plant.before).toBeGreaterThan(10_000);
    const record = () =>
      plant.query(
        `select * from reefcast.outlook_revisions where issued_at <= '2024-05-20T11:06Z' order by revision, valid_time`,
      );
    const first = (await record()).map(({ power_kw }) => power_kw);
    appendFileSync(plant.files.availability, OUTAGE);
    await plant.work(at(11, 10));
    expect(await plant.energyIn('outlook_forecasts')).toBe(0);
    expect(await agreedEnergy(plant)).toBe(0);
    expect((await record()).map(({ power_kw }) => power_kw)).toEqual(first);
  });

  test('the schedule takes in an outage that no ingest has seen yet', async () => {
    const plant = await plantAt(step);
    await plant.work(at(11, 31), ['day_ahead']);
    appendFileSync(plant.files.availability, OUTAGE);
    expect(await agreedEnergy(plant)).toBe(0);
  });

  test('a corrected weather run changes it', async () => {
    const plant = await plantAt(step);
    const dimmed = (_, times, swdown) => `${times},${(swdown / 5).toFixed(3)}`;
    writeFileSync(
      plant.files.nwp,
      readFileSync(plant.files.nwp, 'utf8').replace(/^(\S+Z,2024-05-20T00:00:00Z),([\d.]+)/gm, dimmed),
    );
    expect(await agreedEnergy(plant)).toBeLessThan(0.7 * plant.before);
  });

  test('a plant that is described as a tenth of its size changes it', async () => {
    const plant = await plantAt(step);
    await plant.edit((site) => Object.assign(site.plant, { dc_kw: 500, ac_kw: 420 }));
    await plant.work(at(11, 10));
    expect(await agreedEnergy(plant)).toBeLessThan(0.25 * plant.before);
  });
});

test('a job that began before an outage was entered does not undo it', async () => {
  const plant = await plantAt('1h');
  await plant.work(at(11, 25));
  appendFileSync(plant.files.availability, OUTAGE);
  await plant.work(at(11, 30) + 1000, ['day_ahead']);
  await runJob(plant.context(at(11, 30), false), { stage: 'day_ahead', siteIds: ['small'], slot: at(11, 30) });
  expect([plant.scheduled(), await plant.energyIn('outlook_forecasts')]).toEqual([0, 0]);
});

test('no schedule is written from an outlook that lacks an outage and cannot be renewed', async () => {
  const plant = await plantAt('1h');
  writeFileSync(join(plant.files.folder, 'other.csv'), pointTableCsv(START - 30 * DAY, START - 10 * DAY));
  await plant.edit((site) => (site.nwp = { name: 'other', path: 'other.csv' }));
  await plant.query(`update reefcast.feeds set model = 'replaced'`);
  appendFileSync(plant.files.availability, OUTAGE);
  await plant.work(at(11, 31));
  const [last] = await plant.query(
    `select error from reefcast.stage_history where stage = 'day_ahead' order by id desc`,
  );
  expect(last.error).toMatch(/lacks a change of the limits/);
  expect(plant.scheduled).toThrow(/ENOENT/);
});

test("what is entered after the gate is neither in the day-before score nor in a portfolio's hindcast", async () => {
  const plant = await plantAt('1h');
  await plant.work(at(11, 30));
  appendFileSync(plant.files.availability, `${OUTAGE}2024-05-20 12:00,2024-05-20 13:00,100\n`);
  await plant.stage('ingest', at(11, 33), false);
  await plant.work(at(11, 33));
  expect(await plant.energyIn('outlook_forecasts')).toBe(0);
  const era = { step: HOUR, after: -Infinity, until: Infinity };
  const bid = await loadAtGates(plant.db, plant.config.sites[0], era, [{ from: at(24), to: at(48) }], ['powerKw']);
  expect(sum(bid.map(({ powerKw }) => powerKw))).toBeCloseTo(plant.scheduled(), 1);

  await issuePortfolios(plant.context(at(12, 7), false), { atOnce: true, past: { from: at(11), to: at(12) } });
  const powers = async (view) => plant.query(`select power_kw from reefcast.${view} order by valid_time`);
  expect(await powers('portfolio_forecasts')).toEqual(await powers('forecast_details'));
  expect(await plant.energyIn('portfolio_outlooks')).toBeGreaterThan(10_000);
});

test('in a half-hour zone the daily product has all 24 hours, and is dated at its own step', async () => {
  const plant = await plantAt('15min');
  await plant.edit((site) => (site.timezone = 'Asia/Kolkata'));
  await plant.work(at(11, 16));
  const hours = await plant.query(
    `select count(*) as hours, min(valid_time) as first from reefcast.daily_curves
     where issue_time = '2024-05-20T11:15Z' and lead_days = 0`,
  );
  expect(hours).toEqual([{ hours: 24, first: at(-5) }]);
});

test('with nothing but new measurements, the outlook stands and nothing is revised', async () => {
  const plant = await plantAt('15min');
  const count = async () =>
    (await plant.query(`select from reefcast.issues where product <> 'forecast' or revision > 0`)).length;
  const before = await count();
  for (const minute of [10, 16, 20, 31, 66, 76]) await plant.work(at(11, minute));
  expect(await count()).toBe(before);
  expect(await agreedEnergy(plant)).toBeCloseTo(plant.before, 0);
});

test('corrected measurements renew the outlook', async () => {
  const plant = await plantAt('1h');
  editStation(plant.files.station, ({ time, power }) => (time > START - 10 * DAY ? { power: 0.7 * power } : {}));
  await plant.work(at(11, 10));
  expect(await plant.energyIn('outlook_forecasts')).toBeLessThan(0.98 * plant.before);
});

test('a limit revises the current forecast, and caps smart persistence as it does the forecast', async () => {
  const plant = await plantAt('1h');
  appendFileSync(plant.files.availability, '2024-05-20 12:00,2024-05-20 13:00,100\n');
  await plant.work(at(11, 10));
  const latest = await plant.query(
    'select revision, power_kw, smart_persistence_kw from reefcast.latest_forecasts order by horizon',
  );
  const [{ revision }] = latest;
  expect(latest).toMatchObject([
    { revision },
    { revision: revision + 1, power_kw: 100, smart_persistence_kw: 100 },
    { revision },
  ]);
});

test("a portfolio is not complete while a member's outlook lacks its outage, and follows once it has it", async () => {
  const plant = await plantAt('1h');
  const tomorrow = async (now) => {
    await issuePortfolios(plant.context(now, false));
    const rows = await plant.query(
      `select is_complete, energy_kwh from reefcast.portfolio_days where day = '${TOMORROW}' order by issue_time`,
    );
    return rows.at(-1);
  };
  expect(await tomorrow(at(11, 7))).toEqual({ is_complete: true, energy_kwh: expect.closeTo(plant.before, 0) });
  appendFileSync(plant.files.availability, OUTAGE);
  await plant.work(at(11, 10), ['forecast']);
  expect(await tomorrow(at(11, 10))).toEqual({ is_complete: false, energy_kwh: null });
  await plant.work(at(11, 12));
  expect(await tomorrow(at(11, 12))).toEqual({ is_complete: true, energy_kwh: 0 });
});

test('a new step is forecast at once, though its slot has been served at the old one', async () => {
  const plant = await plantAt('15min');
  await plant.edit((site) => (site.step = '30min'));
  await plant.work(at(11, 10), ['select']);
  for (const view of ['step_forecasts', 'outlook_forecasts'])
    expect(await plant.query(`select distinct issue_time from reefcast.${view} where step_minutes = 30`)).toEqual([
      { issue_time: at(11) },
    ]);
});

test('after the step is changed, what was issued at the earlier one stays in the views', async () => {
  const plant = await plantAt('15min');
  await plant.work(at(11, 16), ['forecast_steps']);
  await plant.edit((site) => (site.step = '1h'));
  await plant.work(at(12, 6));
  await plant.edit((site) => (site.step = '30min'));
  await plant.work(at(14, 6));
  const issues = await plant.query('select distinct issue_time, step_minutes from reefcast.step_forecasts order by 1');
  expect(issues.map(Object.values)).toEqual([
    [at(11), 15],
    [at(12), 60],
    [at(14), 30],
  ]);
  expect(
    await plant.query('select n from reefcast.power_skill where lead_minutes in (15, 60) order by lead_minutes'),
  ).toEqual([{ n: 1 }, { n: 1 }]);
});
