import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DAY, formatTime, HOUR } from '../../src/base/time.js';
import { DEMO_LOCATION } from '../../src/demo/generate.js';
import { cli, succeed } from '../support/cli-session.js';
import { emptyDatabase } from '../support/database.js';
import { readCsv } from '../support/files.js';
import { PLANT, smallSite, START } from '../support/small-site.js';

const files = smallSite({
  days: 1,
  top: {
    selection: { method: 'none' },
    model: { regressor: 'ridge' },
    defaults: {
      ...DEMO_LOCATION,
      nwp: { path: 'nwp.csv' },
      station: { path: 'station.csv' },
      plant: PLANT,
      alone: true,
    },
    sites: [{ id: 'a', step: '30min', reach: '1h' }, { id: 'b' }],
    portfolios: [{ id: 'both', sites: ['a', 'b'] }],
  },
});
const NOON = START + 12 * HOUR;
const at = (time) => ['--at', formatTime(time)];

test('the backtest scores a portfolio, and writes it to a file of its own', async () => {
  const period = ['backtest', '--from', formatTime(NOON), '--to', formatTime(NOON + HOUR), '--out-portfolios', 'p.csv'];
  const printed = await succeed([...period, '--out', 'sites.csv', '--report', 'r.html'], { cwd: files.folder });
  expect(printed).toMatch(/portfolio both: power by the hour[^]*180 min/);
  const [, printedRow] = /portfolio both: power by the hour.*\n.*\n +(.*)/.exec(printed);
  const report = readFileSync(join(files.folder, 'r.html'), 'utf8').replace(/(<[^>]*>|\s)+/g, ' ');
  expect(/Backtest: both (.*?) Backtest: a /.exec(report)[1]).toContain(printedRow.replace(/ +/g, ' '));
  const sites = readCsv(join(files.folder, 'sites.csv'));
  const [total] = readCsv(join(files.folder, 'p.csv'));
  expect(sites.map((row) => row.site_id).join('')).toBe('aaabbb');
  expect(Number(total.power_kw)).toBeCloseTo(Number(sites[0].power_kw) + Number(sites[3].power_kw), 1);
  expect((await cli([...period, '--site', 'a'], { cwd: files.folder })).stderr).toMatch(
    /portfolios are left out under --site/,
  );
});

test("horizon 0, which is no forecast, is in none of the plant's written scores", async () => {
  const period = ['--from', formatTime(NOON), '--to', formatTime(NOON + HOUR), '--horizons', '0,1', '--inputs', 'wrf'];
  await succeed(['backtest', ...period, '--site', 'b', '--out-scores', 's.csv'], { cwd: files.folder });
  expect(readCsv(join(files.folder, 's.csv'))).toMatchObject([
    { by: 'lead', lead_minutes: '60', n: '1' },
    { by: 'day', n: '1' },
    { by: 'month', n: '1' },
  ]);
});

test('the stage commands issue and show portfolios, and say who is missing', async () => {
  const { url, query } = await emptyDatabase();
  const run = (...args) => cli(args, { cwd: files.folder, env: { DATABASE_URL: url } });
  await run('ingest', '--site', 'a', ...at(START + DAY));
  const partial = await run('forecast', ...at(NOON));
  expect([partial.code, partial.stdout]).toEqual([
    1,
    expect.stringMatching(/no total: no forecast from b; the rest give \d+ kW/),
  ]);
  await run('ingest', '--site', 'b', ...at(START + DAY));
  expect((await run('forecast', ...at(NOON + HOUR))).stdout).toMatch(/portfolio both: forecast issued[^]*all 2/);
  expect((await run('verify', ...at(NOON + 5 * HOUR))).stdout).toMatch(
    /3 of 6 daylight forecasts are not scored: no forecast from b/,
  );

  await query(`insert into reefcast.pruned_steps values ('a', $1)`, [formatTime(NOON - HOUR)]);
  const { stdout, stderr } = await run('backfill', '--from', formatTime(NOON - 2 * HOUR), ...at(NOON));
  expect(stderr).toMatch(/a: no step before 2024-05-20T11:00:00Z is issued again/);
  expect(stdout).toMatch(/a: hindcasts for 2 hours and 2 steps[^]*portfolio both: 2 hindcasts/);
});
