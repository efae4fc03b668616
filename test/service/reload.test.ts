import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { ConfigWatch } from '../../pipelines/config/config-watch.js';
import { SECOND } from '../../src/base/time.js';
import { loadConfig } from '../../src/config/config.js';
import { cli, start } from '../support/cli.js';
import { emptyDatabase } from '../support/database.js';
import { rowOfSites } from '../support/row-of-sites.js';
import { START } from '../support/small-site.js';

/** A watch on a clock that `after` moves on. */
function watched(path) {
  let now = 0;
  const state = { applied: [], lines: [], fault: undefined };
  const watch = new ConfigWatch(loadConfig(path), {
    log: pino({}, { write: (line) => state.lines.push(JSON.parse(line).msg) }),
    clock: () => now,
    async apply({ sites }) {
      if (state.fault) throw new Error(state.fault);
      state.applied.push(sites.map(({ id }) => id).join());
    },
  });
  async function after(seconds) {
    for (const end = now + seconds * SECOND; now <= end; now += SECOND) await watch.look();
    return state.applied.splice(0);
  }
  return { watch, state, after };
}

test('a file that is written in pieces is not taken up, wherever its writer pauses', async () => {
  const { path, yaml, sites } = rowOfSites(3, { to: START, days: 0 });
  const whole = yaml(sites);
  const old = yaml(sites.slice(0, 2));
  writeFileSync(path, old);
  const { after, watch } = watched(path);
  expect(await after(20)).toEqual([]);
  for (let length = 0; length < old.length; length += 7) {
    writeFileSync(path, whole.slice(0, length));
    expect(await after(5)).toEqual([]);
  }
  writeFileSync(path, whole);
  expect([await after(2), watch.status.refusal]).toEqual([['s0,s1,s2'], undefined]);
  writeFileSync(path, old);
  expect([await after(8), await after(2)]).toEqual([[], ['s0,s1']]);
});

test('a table of sites is watched too, and a refused config is tried again until its cause has gone', async () => {
  const { path, folder, yaml, sites } = rowOfSites(1, { to: START, days: 0 });
  const { after, watch, state } = watched(path);
  const table = join(folder, 'sites.csv');
  const rows = ['id,latitude,longitude,nwp.path,station.path', 'a,40,-4,nwp.csv,a.csv', 'b,41,-4,nwp.csv,b.csv'];
  writeFileSync(path, yaml(sites, { site_table: 'sites.csv' }));
  expect([await after(100), watch.status.refusal]).toEqual([[], expect.stringMatching(/sites.csv: does not exist/)]);
  expect(state.lines).toHaveLength(1);
  writeFileSync(table, rows.slice(0, 2).join('\n'));
  expect(await after(30)).toEqual(['s0,a']);

  state.fault = 'the database is down';
  writeFileSync(table, rows.join('\n'));
  expect([await after(2), watch.status.refusal]).toEqual([[], state.fault]);
  state.fault = undefined;
  expect([await after(30), watch.status.refusal]).toEqual([['s0,a,b'], undefined]);
  rmSync(path);
  expect([await after(20), watch.status.refusal]).toEqual([[], expect.stringMatching(/reefcast.yaml: does not exist/)]);
});

test('run, worker and serve take up a new site, refuse a bad config and let a site go, with no restart', async () => {
  const schedule = { ingest: '*/3 * * * * *' };
  const { folder, path, yaml, sites } = rowOfSites(2, { to: Date.now(), top: { schedule } });
  writeFileSync(path, yaml([sites[0]]));
  const { url, query } = await emptyDatabase();
  const options = { cwd: folder, env: { DATABASE_URL: url } };
  const all = [['run', '--port', '0'], ['serve', '--port', '0'], ['worker']].map((args) => start(args, options));
  onTestFinished(() => all.forEach(({ child }) => child.kill('SIGKILL')));
  const [run, serve, worker] = all;
  const logged = async (pattern, some = all) => {
    for (const { output } of some) await expect.poll(() => output.stderr).toMatch(pattern);
  };
  const hangUp = () => all.forEach(({ child }) => child.kill('SIGHUP'));
  const ask = ({ output }, route) => fetch(output.stdout.trim() + route);
  const get = async (process, route) => (await ask(process, route)).text();
  for (const { output } of [run, serve]) await expect.poll(() => output.stdout).toMatch(/^http/);
  await logged(/started/, [worker]);
  expect((await ask(serve, 'sites/s1')).status).toBe(404);

  writeFileSync(path, yaml(sites));
  await logged(/the config was reloaded; added \\"s1\\"/);
  await expect.poll(async () => JSON.parse(await get(serve, 'api/sites/s1/forecast')).forecasts).toHaveLength(3);
  expect(await get(run, '')).toContain('sites/s1');
  expect(await get(run, 'metrics')).toMatch(/reefcast_config_ok 1[^]*reefcast_healthy\{site="s1"\}/);
  await expect
    .poll(() => query(`select from reefcast.alerts where site_id = 's1' and kind = 'fallback'`))
    .toHaveLength(1);

  writeFileSync(path, yaml([sites[0], { ...sites[1], latitude: 91 }]));
  await logged(/"error".*refused, and the old one kept: .*reefcast.yaml: sites\[1\].latitude: /);
  expect(await get(serve, 'metrics')).toMatch(/reefcast_config_ok 0[^]*reefcast_healthy\{site="s1"\}/);
  writeFileSync(path, yaml([sites[0], { ...sites[1], station: { path: 'absent.csv' } }]));
  hangUp();
  // Only the workers read the feeds, so `serve` and `status` learn of it through the database.
  const cause = /refused by reefcast run .* and reefcast worker .*site s1: station: .*absent.csv: does not exist/;
  for (const route of ['', 'sites/s0', 'sites/s0/report', 'api/config', 'api/sites'])
    await expect.poll(() => get(serve, route)).toMatch(cause);
  expect(await cli(['status'], options)).toMatchObject({ code: 1, stdout: expect.stringMatching(cause) });
  expect(await cli(['ingest'], options)).toMatchObject({ code: 1, stderr: expect.stringMatching(/has refused this/) });
  const alerts = async () =>
    (await query(`select state from reefcast.alerts where kind = 'config_refused' order by id`)).map(
      ({ state }) => state,
    );
  await expect.poll(alerts).toEqual(['firing']);
  writeFileSync(path, yaml(sites.map((site) => ({ ...site, generated: true }))));
  run.child.kill('SIGHUP');
  await logged(/refused, and the old one kept: .*reefcast.yaml: site s.: generated and real data/, [run]);

  writeFileSync(path, yaml([sites[1]], { server: { port: 1 } }));
  hangUp();
  await logged(/the config was reloaded; removed \\"s0\\"[^]*server has changed, which takes effect only at a restart/);
  await expect.poll(async () => (await alerts()).at(-1)).toBe('recovered');
  for (const each of [run, serve]) {
    expect((await ask(each, 'api/sites/s0/forecast')).status).toBe(404);
    expect(await get(each, 'sites/s0/report')).toSatisfy((text) => /Removed/.test(text) && !/refused/.test(text));
    expect(await get(each, 'metrics')).toSatisfy((text) => text.includes('config_ok 1') && !text.includes('"s0"'));
  }

  for (const { child } of all) child.kill('SIGTERM');
  expect(await Promise.all(all.map(async ({ done }) => (await done).code))).toEqual([0, 0, 0]);
  expect(await query('select site_id from reefcast.site_list where removed_at is not null')).toEqual([
    { site_id: 's0' },
  ]);
  expect((await query(`select from reefcast.forecast_history where site_id = 's0'`)).length).toBeGreaterThanOrEqual(3);
});
