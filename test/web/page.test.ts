import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { DAY, HOUR, timesBetween } from '../../src/base/time.js';
import { succeed } from '../support/cli.js';
import { deployment } from '../support/database.js';
import { HOSTILE, NOW, servedSite } from '../support/served-site.js';
import { smallSite, START } from '../support/small-site.js';

const onPath = process.env.PATH.split(delimiter).flatMap((folder) =>
  ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)),
);
const executablePath = process.env.REEFCAST_CHROMIUM ?? onPath.find(existsSync);
if (!executablePath) console.warn('No Chromium on PATH or in REEFCAST_CHROMIUM: the browser tests are skipped.');

describe.skipIf(!executablePath && !process.env.CI)('in Chromium', () => {
  let live, browser;
  beforeAll(
    async () => void ([live, browser] = await Promise.all([servedSite(), chromium.launch({ executablePath })])),
  );
  afterAll(() => browser?.close());

  async function open(path, viewport = { width: 1400, height: 900 }) {
    const page = await browser.newPage({ viewport });
    const url = new URL(path, live.url).href;
    const origin = url.startsWith('http') ? new URL(url).origin : live.url;
    const faults = [];
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
    page.on(
      'request',
      (request) => !request.url().startsWith(origin) && request.url() !== url && faults.push(request.url()),
    );
    await page.clock.install();
    await page.goto(url);
    onTestFinished(() => ((live.clock.now = NOW), page.close()));
    return { page, faults, text: () => page.innerText('body'), charts: () => page.locator('.chart canvas').count() };
  }

  test.each([
    ['/', 0],
    ['/sites/small', 4],
    ['/sites/small?day=2024-05-21', 2],
    ['/sites/small/skill', 7],
    ['/sites/small/model', 0],
  ])('%s draws its charts, keeps names as text, and fits a phone and a wall', async (path, count) => {
    for (const width of [360, 3840]) {
      const { page, faults, text, charts } = await open(path, { width, height: 800 });
      expect([await charts(), faults, await page.locator('img').count()]).toEqual([count, [], 0]);
      expect(await text()).toContain(HOSTILE);
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBeLessThanOrEqual(width);
    }
  });

  test("the next hours are the stored forecast, in the site's own time", async () => {
    const [{ ghi, p10, p90 }] = await live.query(
      `select * from reefcast.forecasts where issue_time = '2024-05-22T10:00Z' and horizon = 1`,
    );
    const { page, text } = await open('/sites/small');
    expect(await page.innerText('.hours li')).toMatch(
      new RegExp(`12:00–13:00\\s+${ghi.toFixed()} W/m²\\s+likely ${p10.toFixed()} to ${p90.toFixed()}`),
    );
    expect(await text()).toMatch(/Times are in Europe\/Madrid[^]*Tomorrow, 23 May/);
    expect(await text()).not.toContain('Needs attention');
  });

  test('charts can be read by keyboard and without colour, and a day can be chosen', async () => {
    const { page, text } = await open('/sites/small');
    while (!(await page.evaluate(`document.activeElement.matches('.chart')`))) await page.keyboard.press('Tab');
    for (let i = 0; i < 5; i++) await page.keyboard.press('ArrowRight');
    const [{ ghi }] = await live.query(`select ghi from reefcast.hourly_observations where time = '2024-05-22T09:00Z'`);
    expect(await page.innerText('.readout')).toMatch(new RegExp(`^11:00: .*Measured ${ghi.toFixed()} `));
    const { series } = JSON.parse(await page.getAttribute('.chart', 'data-chart'));
    expect(new Set(series.map(({ stroke }) => `${stroke.dash} ${stroke.marker}`)).size).toBe(5);
    await page.fill('#day', '2024-05-21');
    await Promise.all([page.waitForURL(/day=2024-05-21/), page.press('button', 'Enter')]);
    expect(await text()).toContain('Tuesday 21 May 2024');
  });

  test('it refreshes itself, and says when it is on a fallback, stale or cut off', async () => {
    const server = await live.serve();
    const { page, text } = await open(`${server.url}sites/small`);
    await live.stage('forecast', NOW + 4 * HOUR);
    live.clock.now = NOW + 4 * HOUR;
    await page.clock.runFor(61_000);
    await expect
      .poll(text)
      .toMatch(
        /Needs attention\s+The station's last trusted measurement is 4.2 h old.\s+The forecast is on a fallback: WRF alone/,
      );
    live.clock.now = NOW + 9 * HOUR;
    await page.clock.runFor(61_000);
    await expect.poll(text).toContain('There is no current forecast');
    await server.stop();
    await page.clock.runFor(61_000);
    await expect.poll(text).toContain('The service cannot be reached');
  });

  test.each([
    ['', 'The first forecast goes out'],
    ['/skill', 'Scores appear'],
    ['/model', 'There is no model yet'],
    ['?day=2020-01-01', 'no measurements or forecasts'],
  ])("a new site's page %s says what to expect", async (rest, words) => {
    const { text, faults } = await open(`/sites/new${rest}`);
    expect([await text(), faults]).toEqual([expect.stringContaining(words), []]);
  });

  test('a new site says that it is training, and shows its hindcasts apart from too few live hours', async () => {
    const fresh = await deployment(smallSite().config);
    for (const name of ['ingest', 'forecast']) await fresh.stage(name, NOW - HOUR);
    for (const hour of timesBetween(START, START + 2 * DAY, HOUR)) await fresh.stage('forecast', hour);
    for (const name of ['ingest', 'forecast', 'verify']) await fresh.stage(name, NOW);
    const { url } = await live.serve({}, fresh.db);

    const overview = await open(url);
    expect(await overview.text()).toMatch(/1 training[^]*Training\. Models are being built[^]*not measured yet/);
    const { text, charts } = await open(`${url}sites/small/skill`);
    expect(await text()).toMatch(/Training\.[^]*The last 90 days have 1\.[^]*Hindcasts of the last 90 days[^]*\d%/);
    expect(await text()).not.toMatch(/Needs attention|Live forecasts of/);
    expect(await charts()).toBe(7);
  });

  test("a backtest's report needs nothing but its own file", async () => {
    const { folder } = live.files;
    await succeed(['backtest', '--from', '2024-05-20', '--to', '2024-05-23', '--report', 'report.html'], {
      cwd: folder,
    });
    const { faults, text, charts, page } = await open(pathToFileURL(join(folder, 'report.html')).href);
    expect([await charts(), faults, await page.locator('img').count()]).toEqual([7, [], 0]);
    expect(await text()).toMatch(/Plant power[^]*Ramps[^]*onerror/);
  });
});
