import { expect, onTestFinished, test } from 'vitest';
import { loadHealth } from '../../pipelines/health/health.js';
import { backtest } from '../../pipelines/offline/backtest.js';
import { checkSite } from '../../pipelines/offline/check.js';
import { HOUR, MINUTE } from '../../src/base/time.js';
import { readFeeds } from '../../src/sources/read-feeds.js';
import { startWeb } from '../../src/web/server.js';
import { scheduled } from '../support/scheduled.js';
import { PLANT, START } from '../support/small-site.js';

const TEN = START + 10 * HOUR;
const NOW = TEN + 6 * MINUTE;
const TOP = { selection: { method: 'none' }, export: { dir: 'out', day_ahead: '09:00' } };

const PAGES = ['', '?show=ghi', '/skill', '/report', '/health', '/model', '/timeline.csv'];
const ROUTES = ['/forecast', '/steps', '/history', '/step-history', '/skill', '/power-skill', '/measurements'];

/** By path, the text of each of the site's pages and routes. All must answer. */
async function everyAnswer(live, more = []) {
  const { url, stop } = await startWeb({ ...live, clock: () => NOW }, 0);
  onTestFinished(stop);
  const ofSite = [...PAGES.map((page) => `sites/small${page}`), ...ROUTES.map((route) => `api/sites/small${route}`)];
  const answers = {};
  for (const path of ['', 'metrics', 'api/sites', ...ofSite, ...more]) {
    const response = await fetch(url + path);
    answers[path] = await response.text();
    expect([path, response.status]).toEqual([path, 200]);
    expect(answers[path], path).not.toMatch(/NaN|undefined|Infinity/);
  }
  return answers;
}

test('a site with no weather feed is healthy on the models of its station, live as in a backtest', async () => {
  const live = await scheduled(TOP, { nwp: undefined, plant: PLANT });
  const { work, query, db, config, files } = live;
  const [site] = config.sites;
  await work(NOW);

  expect(await query(`select stage, message from reefcast.stage_runs where outcome <> 'ok'`)).toEqual([]);
  expect(await query('select distinct inputs from reefcast.models')).toEqual([{ inputs: 'station' }]);
  expect(await loadHealth(db, config.sites, NOW)).toMatchObject([{ problems: [], doubts: [], training: false }]);
  const check = await checkSite(site, { now: NOW, replay: true }, files.folder);
  expect(check).toMatchObject({ wrong: [], doubtful: [] });

  const data = await readFeeds(site, START, NOW, files.folder);
  const { forecasts } = await backtest(site, data, { from: TEN, to: TEN + HOUR });
  expect(await query('select method, ghi, power_kw from reefcast.latest_forecasts order by horizon')).toEqual(
    forecasts.map(({ ghi, powerKw }) => ({ method: 'station_only', ghi, power_kw: powerKw })),
  );
  await expect(backtest(site, data, { from: TEN, to: TEN + HOUR, inputs: 'wrf' })).rejects.toThrow(/no weather feed/);

  const answers = await everyAnswer(live);
  expect(answers['sites/small']).toContain('With no weather feed, only the next hours are forecast.');
  for (const page of PAGES) expect(answers[`sites/small${page}`], page).not.toContain('WRF');
});
