import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { constants, setPriority } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { alert } from '../../pipelines/alerts/alert.js';
import { loadHealth } from '../../pipelines/health/health.js';
import { runJob } from '../../pipelines/service/run-job.js';
import { DAY, floorTo, HOUR, MINUTE } from '../../src/base/time.js';
import { DEMO_LOCATION, generatedStationCsv } from '../../src/demo/generate.js';
import { replaceScoresOfSites } from '../../src/store/issues/scores.js';
import { beginRuns } from '../../src/store/stages/stage-runs.js';
import { start } from '../support/cli.js';
import { deployment } from '../support/database.js';
import { scratch } from '../support/files.js';
import { scheduled } from '../support/scheduled.js';
import { pointTableCsv, QUICK, smallSite, START } from '../support/small-site.js';

test('on the real clock and under nice, a new site bootstraps beside a broken one, and SIGTERM stops it all', async () => {
  const [cwd, now] = [scratch(), Date.now()];
  writeFileSync(join(cwd, 'station.csv'), generatedStationCsv(now - 25 * DAY, now));
  writeFileSync(join(cwd, 'nwp.csv'), pointTableCsv(floorTo(now, DAY) - 25 * DAY, now));
  const site = (id, path) => ({ id, ...DEMO_LOCATION, nwp: { path: 'nwp.csv' }, station: { path } });
  const schedule = { ingest: '*/2 * * * * *', forecast: '*/3 * * * * *', backfill: '3h' };
  writeFileSync(
    join(cwd, 'reefcast.yaml'),
    stringify({ ...QUICK, schedule, sites: [site('broken', 'absent.csv'), site('sound', 'station.csv')] }),
  );
  const { child, output, done } = start(['run', '--port', '0'], { cwd, env: { REEFCAST_DATA_DIR: '' } });
  onTestFinished(() => void child.kill());
  setPriority(child.pid, constants.priority.PRIORITY_BELOW_NORMAL + 1);

  // It runs only when the other tests leave it a core.
  const eventually = (read) => expect.poll(read, { timeout: 600_000, interval: 500 });
  await eventually(() => output.stdout).toMatch(/^http:\/\/127.0.0.1:\d+\/\n$/);
  const get = async (path) => (await fetch(output.stdout.trim() + path)).text();
  await eventually(() => get('metrics')).toMatch(/reefcast_stage_duration_seconds\{site="sound",stage="train"\}/);
  await eventually(() => get('metrics')).toMatch(/reefcast_stage_duration_seconds\{site="sound",stage="verify"\}/);
  const forecasts = async (route) => JSON.parse(await get(`api/sites/sound/${route}`)).forecasts;
  await eventually(() => forecasts('forecast')).toMatchObject(Array(3).fill({ method: 'full' }));
  await eventually(async () => (await forecasts('history')).filter((row) => row.is_hindcast)).toHaveLength(9);
  expect(await get('sites/sound/model')).toContain('the first model');
  expect(await get('metrics')).toContain('reefcast_problem{site="broken",kind="failing_ingest"} 1');
  expect(JSON.parse(await get('healthz'))).toEqual({ status: 'ok', database: 'up' });

  child.kill('SIGTERM');
  const { code, stderr } = await done;
  expect(code).toBe(0);
  expect(
    stderr
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).level),
  ).toContain('info');
  expect(existsSync(join(cwd, '.reefcast/postgres/postmaster.pid'))).toBe(false);
}, 900_000);

test('a site waits for enough history, forecasting meanwhile, and then builds its models', async () => {
  const { work, query } = await scheduled({ schedule: { catch_up: '0h' } });
  await work(START - 25 * DAY + 9 * HOUR + 5 * MINUTE);
  expect(await query(`select outcome from reefcast.stage_history where stage = 'select'`)).toEqual([
    { outcome: 'waiting' },
  ]);
  for (const hour of [9, 10]) await work(START + hour * HOUR + 5 * MINUTE);
  const methods = await query('select method from reefcast.forecast_details where horizon = 1 order by issue_time');
  expect(methods.map(({ method }) => method)).toEqual(['blend', 'blend', 'full']);
});

test('a forecast waits for a fresh ingest but not for long, and never for a selection', async () => {
  const { work, stagesDue, due, context, pool, query } = await scheduled();
  await work(START + 5 * MINUTE);
  const slot = START + HOUR + 5 * MINUTE;
  expect(await stagesDue(slot)).toEqual(['ingest', 'ingest_nwp']);
  expect(await stagesDue(slot + 2 * MINUTE)).toEqual(['ingest', 'ingest_nwp', 'forecast']);

  // A selection that is held at its last write.
  const holder = await pool.connect();
  await holder.query('begin; lock table reefcast.feature_sets in share mode');
  const selection = runJob(context(slot, false), { stage: 'select', siteIds: ['small'], slot });
  await expect
    .poll(() => query(`select from pg_locks where not granted and relation = 'reefcast.feature_sets'::regclass`))
    .toHaveLength(1);
  const [ingest] = await due(slot);
  await Promise.all([1, 2].map(() => runJob(context(slot, false), ingest)));
  await work(slot);
  expect(
    await query('select stage, outcome from reefcast.stage_history where slot = $1 order by id', [new Date(slot)]),
  ).toEqual([
    { stage: 'select', outcome: 'running' },
    ...['ingest', 'ingest_nwp', 'forecast', 'verify'].map((stage) => ({ stage, outcome: 'ok' })),
  ]);
  holder.release(true);
  await selection;
});

test('an alert is sent once on entry and once on recovery, even if the webhook is down at first', async () => {
  const received = [];
  let up = false;
  const webhook = createServer(async (request, response) => {
    if (up) received.push(JSON.parse(Buffer.concat(await request.toArray()).toString()));
    response.writeHead(up ? 200 : 500).end();
  }).listen(0, '127.0.0.1');
  await once(webhook, 'listening');
  onTestFinished(() => void webhook.close());
  const { stage, context, db } = await deployment(
    smallSite({ top: { alerts: { webhook: `http://127.0.0.1:${webhook.address().port}/` } } }).config,
  );
  for (const name of ['ingest', 'select', 'train', 'forecast']) await stage(name, START);

  for (const [skill, answers] of [
    [-0.2, false],
    [-0.2, true],
    [-0.3, true],
    [0.1, true],
    [0.1, true],
  ]) {
    up = answers;
    await replaceScoresOfSites(db, START, new Map([['small', [{ horizon: 2, n: 100, skillSmartPersistence: skill }]]]));
    await alert(context(START));
  }
  expect(received).toMatchObject([
    {
      site_id: 'small',
      kind: 'low_skill',
      state: 'firing',
      message: expect.stringMatching(/t\+2 h forecast was 20% worse/),
    },
    { kind: 'low_skill', state: 'recovered' },
  ]);
});

test('a stage that keeps losing its worker counts as failing', async () => {
  const { db, config } = await deployment(smallSite().config);
  const failing = async () => {
    await beginRuns(db, [{ siteId: 'small', roles: null }], 'select', START, START);
    return (await loadHealth(db, config.sites, START))[0].problems.some(({ kind }) => kind === 'failing_select');
  };
  expect([await failing(), await failing(), await failing()]).toEqual([false, false, true]);
});

test('a forecast job that waited out a downtime does not go before the ingest', async () => {
  const { work, context, query } = await scheduled();
  await work(START + 5 * MINUTE);
  await runJob(context(START + 9 * HOUR + 6 * MINUTE, false), {
    stage: 'forecast',
    siteIds: ['small'],
    slot: START + HOUR + 5 * MINUTE,
  });
  expect(await query('select distinct issue_time from reefcast.forecast_details')).toEqual([{ issue_time: START }]);
});
