import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { replayPortfolio } from '../../pipelines/offline/replay-portfolio.js';
import { issuePortfolios } from '../../pipelines/issuing/portfolios.js';
import { DAY, formatTime, HOUR, MINUTE } from '../../src/base/time.js';
import { loadPortfolioDays } from '../../src/readings/portfolio-days.js';
import { backup, restore } from '../../src/store/backup.js';
import {
  newestPortfolioForecast,
  portfolioForecasts,
  portfolioOutlook,
} from '../../src/store/portfolios/portfolios.js';
import { renameSite } from '../../src/store/sites/rename-site.js';
import { startWeb } from '../../src/web/server.js';
import { deployment, emptyDatabase } from '../support/database.js';
import { csvRows, readCsv, scratch } from '../support/files.js';
import { DAY_ONE, generatedMember, portfolioConfig, storeMember, storePeriods } from '../support/members.js';

const NOON = DAY_ONE + 12 * HOUR;

async function fleet(sites, until, top) {
  const config = portfolioConfig(sites, top);
  const live = await deployment(config);
  const members = new Map(config.sites.map((site) => [site.id, generatedMember(site, DAY_ONE, until)]));
  const store = (id, from, to) =>
    storeMember(
      live.db,
      config.sites.find((site) => site.id === id),
      members.get(id),
      from,
      to,
    );
  const sweep = (now, changes = {}) => issuePortfolios({ ...live.context(now, false), ...changes });
  return { ...live, members, store, sweep, portfolio: config.portfolios[0] };
}

describe('members of different steps and zones', () => {
  const END = NOON + 2 * DAY;
  const NOW = END + 2 * MINUTE;
  const HALF = 30 * MINUTE;
  let live, replayed, dir;
  beforeAll(async () => {
    dir = scratch();
    const sites = [
      { id: 'a', step: '15min', reach: '1h', timezone: 'Europe/London' },
      { id: 'b', step: '10min', reach: '70min', longitude: 20 },
    ];
    live = await fleet(sites, END, { export: { dir } });
    const { hours, steps } = live.members.get('b').data;
    for (const periods of [hours, steps]) periods.find(({ time }) => time === NOON).powerRetractedAt = NOON + HOUR;
    for (const { id } of sites) await live.store(id);
    await live.sweep(NOW);
    replayed = await replayPortfolio(live.portfolio, live.members, { from: DAY_ONE, to: END + 1 });
  });

  test('the service issues what the backtest does', async () => {
    const stored = [];
    for (const step of [HOUR, HALF])
      stored.push(
        ...(await portfolioForecasts(live.db, live.portfolio, { step, from: 0, to: END, versions: 'last' }, NOW)),
      );
    expect(stored).toHaveLength(61 * 3 + 121 * 2);
    expect(stored).toMatchObject(replayed.forecasts);
    expect(stored.filter(({ isHindcast }) => !isHindcast).map(({ issueTime }) => issueTime)).toEqual(
      Array(5).fill(END),
    );
    const [{ issueTime }] = replayed.outlook.slice(-1);
    expect(
      await portfolioOutlook(live.db, live.portfolio, END - 1).then((rows) => rows.map((row) => row.powerP90Kw)),
    ).toEqual(replayed.outlook.filter((row) => row.issueTime === issueTime).map((row) => row.powerP90Kw));
  });

  test('the views agree with it, and score only where every member was measured', async () => {
    const rows = await live.query(
      'select * from reefcast.portfolio_forecasts order by step_minutes desc, issue_time, valid_time',
    );
    const thousandths = (kw) => (kw === null ? NaN : Math.round(kw * 1000));
    expect(
      rows.map((row) => [row.power_p10_kw, thousandths(row.observed_power_kw), row.unmeasured_sites ?? '']),
    ).toEqual(
      replayed.forecasts.map((row) => [row.powerP10Kw, thousandths(row.observedPowerKw), row.unmeasured.join(' ')]),
    );
    expect(rows.find((row) => row.valid_time === NOON)).toMatchObject({
      observed_power_kw: null,
      unmeasured_sites: 'b',
    });
    const [{ n }] = await live.query('select sum(n)::int as n from reefcast.portfolio_skill');
    expect(n).toBe(replayed.forecasts.filter((row) => row.clearSky >= 20 && row.observedPowerKw >= 0).length);
  });

  test("tomorrow's energy is that of the view", async () => {
    const days = await loadPortfolioDays(live.db, live.config, live.portfolio, NOW);
    const stored = await live.query('select * from reefcast.portfolio_days where not is_hindcast order by day');
    expect(stored.map((day) => day.energy_kwh)).toEqual([null, expect.closeTo(days[1].energyKwh, 0)]);
  });

  test('files and routes give the same rows', async () => {
    const { url, stop } = await startWeb({ ...live, clock: () => NOW }, 0);
    const get = (path) => fetch(`${url}api/portfolios${path}`);
    try {
      for (const [route, folder] of Object.entries({ forecast: '', steps: 'steps', days: 'days' })) {
        const rows = csvRows(await (await get(`/all/${route}?format=csv`)).text());
        expect([rows.length > 1, rows]).toEqual([true, readCsv(join(dir, 'portfolios', folder, 'all_latest.csv'))]);
      }
      expect(readdirSync(dir)).toEqual(['portfolios']);
      expect(await (await get('')).json()).toMatchObject([
        { id: 'all', sites: 'a b', step_minutes: 30, reach_minutes: 60 },
      ]);
      const { skill } = await (
        await get('/all/power-skill?hindcasts=true&step_minutes=60&by=day&lead_minutes=60')
      ).json();
      const [view] = await live.query(
        'select * from reefcast.portfolio_skill where (step_minutes, lead_minutes) = (60, 60) order by day',
      );
      expect(skill[0]).toMatchObject({
        n: view.n,
        coverage: view.coverage,
        rmse_share: expect.closeTo(view.rmse_share, 6),
      });
      const { measurements } = await (await get(`/all/measurements?from=${formatTime(NOON)}`)).json();
      expect(measurements[0]).toMatchObject({ power_kw: null, is_complete: false, unmeasured_sites: 'b' });
      const statuses = await Promise.all(['/none/forecast', '/all/history?step_minutes=15', '/all/outlook'].map(get));
      expect(statuses.map(({ status }) => status)).toEqual([404, 400, 200]);
    } finally {
      await stop();
    }
  });
});

test('a late member is waited for, then named as missing, then taken in by a revision', async () => {
  const dir = scratch();
  const live = await fleet([{ id: 'a' }, { id: 'b' }], NOON, { export: { dir } });
  const first = async (view = 'portfolio_forecasts') =>
    live.query(`select * from reefcast.${view} where lead_minutes = 60 order by revision`);
  await live.store('a', NOON);
  await live.sweep(NOON + 14 * MINUTE);
  expect(await first()).toEqual([]);

  await Promise.all([live.sweep(NOON + 15 * MINUTE), live.sweep(NOON + 15 * MINUTE)]);
  const own = live.members.get('a').forecasts.find((row) => row.issueTime === NOON);
  const partial = {
    power_kw: null,
    energy_kwh: null,
    is_complete: false,
    missing_sites: 'b',
    partial_power_kw: own.powerKw,
  };
  expect(await first()).toMatchObject([partial]);
  expect(readCsv(join(dir, 'portfolios/all_latest.csv'))[0]).toMatchObject({
    power_kw: '',
    is_complete: 'false',
    missing_sites: 'b',
  });
  expect((await loadPortfolioDays(live.db, live.config, live.portfolio, NOON))[1]).toMatchObject({
    energyKwh: NaN,
    missingSites: 'a b',
  });

  await live.store('b', NOON);
  await live.sweep(NOON + 15 * MINUTE + 1);
  await storePeriods(live.db, 'a', 'forecast', [{ ...own, powerKw: own.powerKw + 10 }], { revision: 1 });
  for (const minutes of [20, 30]) await live.sweep(NOON + minutes * MINUTE);
  expect(await first('portfolio_revisions')).toMatchObject([partial, { power_kw: 2 * own.powerKw }, { revision: 2 }]);
  expect(await first()).toMatchObject([
    { power_kw: 2 * own.powerKw + 10, missing_sites: null, partial_power_kw: null },
  ]);
  await expect(live.query('delete from reefcast.issues where portfolio_id is not null')).rejects.toThrow(
    /never changed or deleted/,
  );
});

test("hindcasts follow the members' own, and then teach the band", async () => {
  const END = NOON + 4 * DAY;
  const live = await fleet([{ id: 'a' }, { id: 'b' }], END + HOUR);
  const hindcasts = async (now) => (await live.sweep(now))[0].hindcasts;
  await live.store('a', 0, END);
  await live.store('b', END, END);
  expect(await hindcasts(END)).toBe(0);
  await live.store('b', END - 3 * HOUR, END - 2 * HOUR);
  expect(await hindcasts(END)).toBe(2);
  await live.store('b', END - HOUR, END - HOUR);
  await live.store('b', 0, END - 4 * HOUR);
  expect([await hindcasts(END), await hindcasts(END)]).toEqual([106, 0]);

  for (const id of ['a', 'b']) await live.store(id, END + HOUR);
  await live.sweep(END + HOUR);
  const { forecasts } = await replayPortfolio(live.portfolio, live.members, { from: END + HOUR, to: END + 2 * HOUR });
  expect(await newestPortfolioForecast(live.db, live.portfolio, END + HOUR)).toMatchObject(forecasts);
});

test('history keeps its own members through a change of them, a new id and a backup', async () => {
  const live = await fleet([{ id: 'a' }, { id: 'b' }, { id: 'c' }], NOON + HOUR);
  for (const id of ['b', 'c']) await live.store(id, NOON);
  await live.sweep(NOON + 30 * MINUTE);
  await renameSite(live.db, 'a', 'z');
  const folder = scratch();
  await backup(live, folder);
  const copy = await emptyDatabase();
  await restore(copy, folder);
  await live.sweep(NOON + HOUR, { db: copy.db, config: portfolioConfig([{ id: 'b' }, { id: 'c' }]) });
  expect(
    await copy.query(
      'select members, capacity_kw, missing_sites from reefcast.portfolio_forecasts where lead_minutes = 60 order by issue_time',
    ),
  ).toEqual([
    { members: 3, capacity_kw: 3000, missing_sites: 'z' },
    { members: 2, capacity_kw: 2000, missing_sites: null },
  ]);
  const current = await copy.query('select site_id from reefcast.portfolio_members where is_current order by 1');
  expect(current).toEqual([{ site_id: 'b' }, { site_id: 'c' }]);
});

test('a large portfolio catches up a part at a time, newest first', async () => {
  const sites = Array.from({ length: 250 }, (_, i) => ({ id: `s${i}`, step: '5min', reach: '12h' }));
  const live = await deployment(portfolioConfig(sites));
  await live.query(
    `insert into reefcast.issues (site_id, product, step, issue_time, issued_at, revision, periods, own_periods, is_hindcast,
      has_daylight, power_kw, power_p10_kw, power_p90_kw, clear_sky)
    select id, 'forecast', step, t, t, 0, 1, 1, true, false, '{20}', '{10}', '{30}', '{0}'
    from reefcast.sites, generate_series($1::timestamptz, $2, '5 minutes') t`,
    [NOON - 25 * MINUTE, NOON - 5 * MINUTE].map(formatTime),
  );
  const minutesAgo = async () => {
    await issuePortfolios(live.context(NOON));
    const rows = await live.query(
      'select issue_time from reefcast.portfolio_forecasts where power_kw = 500 order by 1 desc',
    );
    return rows.map((row) => (NOON - row.issue_time) / MINUTE);
  };
  expect([await minutesAgo(), await minutesAgo()]).toEqual([
    [5, 10, 15],
    [5, 10, 15, 20, 25],
  ]);
});

test('no hindcast is made of a time when a member had no plant yet', async () => {
  const live = await fleet([{ id: 'a' }, { id: 'b' }], NOON);
  for (const row of live.members.get('b').forecasts) if (row.issueTime < NOON - 2 * HOUR) row.powerKw = NaN;
  for (const id of ['a', 'b']) await live.store(id);
  expect(await live.sweep(NOON)).toMatchObject([{ hindcasts: 2 }]);
});
