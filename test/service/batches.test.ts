import { once } from 'node:events';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { forecast } from '../../pipelines/issuing/forecast.js';
import { NEIGHBOUR_GRACE } from '../../pipelines/service/due.js';
import { nearbyBatches } from '../../pipelines/service/job.js';
import { runJob } from '../../pipelines/service/run-job.js';
import { runBatch } from '../../pipelines/run-stage.js';
import { range } from '../../src/base/numbers.js';
import { HOUR, MINUTE } from '../../src/base/time.js';
import { exclusively, stageLock } from '../../src/store/locks.js';
import { deployment } from '../support/database.js';
import { underSchedule } from '../support/scheduled.js';
import { rowOfSites } from '../support/row-of-sites.js';
import { editStation } from '../support/step-site.js';
import { PLANT, START } from '../support/small-site.js';
import { loadPasts } from '../../src/store/issues/calibration-sample.js';

const TEN = START + 10 * HOUR;
const past = (minutes) => TEN + minutes * MINUTE;

async function scheduledFleet(count, options = {}) {
  const files = rowOfSites(count, { to: TEN + 2 * HOUR, ...options });
  const live = underSchedule(await deployment(files.config));
  const jobsOf = async (stage, now) => (await live.due(now, now)).filter((job) => job.stage === stage);
  const owing = async (stage, now) => (await jobsOf(stage, now)).flatMap(({ siteIds }) => siteIds).sort();
  const run = (stage, siteIds, slot) => runJob(live.context(slot, false), { stage, siteIds, slot });
  return { ...live, files, jobsOf, owing, run };
}

test('batches hold every site once, are of one size, and keep near sites together', () => {
  const grid = range(400).map((i) => ({ id: i, latitude: 40 + (i % 20) / 10, longitude: Math.floor(i / 20) / 10 }));
  const batches = nearbyBatches(grid, 25);
  expect(batches.map(({ length }) => length)).toEqual(Array(16).fill(25));
  expect(new Set(batches.flat()).size).toBe(400);
  for (const batch of batches) {
    for (const axis of ['latitude', 'longitude'])
      expect(new Set(batch.map((site) => site[axis])).size).toBeLessThanOrEqual(5);
  }
});

test('a batch issues what each site would have issued by itself, by its models, its neighbours and its past', async () => {
  const { db, work, query, config, context, files, run, jobsOf } = await scheduledFleet(3, {
    days: 19,
    top: { selection: { method: 'none' } },
  });
  for (const place of [1, 2])
    editStation(files.station(place), ({ time, ghi }) => ({
      ghi: ghi * (1 - 0.2 * Math.sin(place + time / HOUR) ** 2),
    }));
  for (const minutes of [5, 65]) await work(past(minutes));
  await work(past(125), ['forecast']);
  const newest = async () =>
    query(
      `select to_jsonb(f) - 'created_at' as row from reefcast.issues f
      where issue_time = $1 and product = 'forecast' order by site_id`,
      [new Date(past(120))],
    );

  expect(await jobsOf('forecast', past(125))).toMatchObject([{ siteIds: ['s0', 's1', 's2'] }]);
  // The third is read only as a neighbour, and then the other two are.
  await run('forecast', ['s0', 's1'], past(125));
  await run('forecast', ['s2'], past(125));
  const together = await newest();
  const sites = config.sites.map(({ id }) => ({ siteId: id, since: { ghi: 0, power: 0 } }));
  const samples = (await loadPasts(db, sites, 'forecast', HOUR, past(120), past(121))).map((unpack) => unpack());
  expect(samples.flatMap(({ pooledGhi, ownGhi }) => [...pooledGhi, ...ownGhi].map((ghi) => ghi > 0))).toEqual(
    Array(18).fill(true),
  );
  expect(new Set(together.flatMap(({ row }) => row.ghi)).size).toBe(9);

  await query(`set local session_replication_role = replica;
    delete from reefcast.issues where issue_time = '2024-05-20T12:00Z'`);
  for (const site of config.sites) await forecast(context(past(125), false), site);
  expect(await newest()).toEqual(together);
});

test('a site that fails, or whose lock is held, stops no other of its batch; one that failed is tried by itself', async () => {
  const { db, query, files, run, jobsOf } = await scheduledFleet(4);
  rmSync(files.station(0));
  await exclusively(db, stageLock('ingest', 's2'), true, () => run('ingest', ['s0', 's1', 's2', 's3'], past(5)));
  expect(await query('select site_id, outcome, error from reefcast.stage_history order by 1')).toEqual([
    { site_id: 's0', outcome: 'failed', error: expect.stringMatching(/s0.csv: does not exist/) },
    { site_id: 's1', outcome: 'ok', error: null },
    { site_id: 's3', outcome: 'ok', error: null },
  ]);
  expect(await jobsOf('ingest', past(5))).toMatchObject([{ siteIds: ['s2'] }]);
  expect(await jobsOf('ingest', past(10))).toMatchObject([
    { siteIds: ['s0'] },
    { siteIds: ['s1', 's3'] },
    { siteIds: ['s2'] },
  ]);
  expect(
    await query(`select from pg_locks join pg_database d on d.oid = database
    where locktype = 'advisory' and datname = current_database()`),
  ).toEqual([]);
});

test('sites share a transaction for their new samples, and one that breaks it fails alone', async () => {
  const { query, files, run } = await scheduledFleet(3, { days: 2 });
  const ids = ['s0', 's1', 's2'];
  for (const place of [1, 2]) editStation(files.station(place), ({ ghi }) => ({ ghi: (ghi * (10 - place)) / 10 }));
  const hoursAt = (time) =>
    query('select site_id, ghi, xmin::text as writer from reefcast.station_hours where time = $1 order by 1', [
      new Date(time),
    ]);
  await run('ingest', ids, past(5));
  await run('ingest', ids, past(65));
  const together = await hoursAt(past(60));
  expect(new Set(together.map(({ writer }) => writer)).size).toBe(1);
  expect(together.map(({ ghi }) => ghi / together[0].ghi)).toEqual([1, 0.9, 0.8].map((each) => expect.closeTo(each)));

  await query(`alter table reefcast.station_hours add check (site_id <> 's1') not valid`);
  await run('ingest', ids, past(125));
  expect((await hoursAt(past(120))).map(({ site_id }) => site_id)).toEqual(['s0', 's2']);
  const newest = `select outcome, summary from reefcast.stage_history order by id desc limit 3`;
  const read = { outcome: 'ok', summary: '6 station samples new or changed' };
  expect(await query(newest)).toEqual([read, { outcome: 'failed', summary: null }, read]);
});

test('a file that has only grown leaves its stored samples alone, and a correction in it is still stored', async () => {
  const { query, files, run } = await scheduledFleet(1, { days: 2 });
  const sample = async () =>
    (
      await query(
        `select values[array_position(times, $1)] as ghi, xmin::text as writer from reefcast.measurement_series
      where variable = 'ghi' and $1 = any(times)`,
        [new Date(TEN)],
      )
    )[0];
  await run('ingest', ['s0'], past(5));
  const first = await sample();
  await run('ingest', ['s0'], past(65));
  expect(await sample()).toEqual(first);
  editStation(files.station(0), ({ time, ghi }) => ({ ghi: time === TEN ? 321 : ghi }));
  await run('ingest', ['s0'], past(125));
  expect(await sample()).toMatchObject({ ghi: 321 });
});

test("if one site's data breaks what a batch does in common, the others are served", async () => {
  const { context, config } = await scheduledFleet(3);
  const work = async (_, sites) => {
    if (sites.some(({ id }) => id === 's1')) throw new Error('unreadable');
    return async (__, { id }) => ({ summary: id });
  };
  expect(await runBatch(context(TEN), config.sites, 'verify', TEN, work)).toMatchObject([
    { value: { summary: 's0' } },
    { reason: { message: 'unreadable' } },
    { value: { summary: 's2' } },
  ]);
});

test("a forecast waits for its neighbours' files to be read, but not for one that is dead", async () => {
  const { work, files, run, owing } = await scheduledFleet(3);
  rmSync(files.station(2));
  await work(past(5), ['select']);
  await run('ingest_nwp', ['s0', 's1', 's2'], past(65));
  await run('ingest', ['s0'], past(65));
  expect(await owing('forecast', past(65))).toEqual([]);
  await run('ingest', ['s1'], past(65));
  expect(await owing('forecast', past(65))).toEqual(['s0', 's1']);
});

test("a station's stalled server has a job of its own, and its neighbours go without it", async () => {
  let answer;
  const server = createServer((_, response) => answer?.(response)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  const station = { url: `http://127.0.0.1:${server.address().port}/s.csv`, http: { retries: 0 } };
  const { work, files, run, owing, jobsOf } = await scheduledFleet(3, { keys: (place) => place === 1 && { station } });
  answer = (response) => response.end(readFileSync(files.station(1)));
  await work(past(5), ['select']);
  expect(await jobsOf('ingest', past(65))).toMatchObject([{ siteIds: ['s0', 's2'] }, { siteIds: ['s1'] }]);

  answer = undefined;
  const stalled = run('ingest', ['s1'], past(65));
  const [, response] = await once(server, 'request');
  await run('ingest_nwp', ['s0', 's1', 's2'], past(65));
  await run('ingest', ['s0', 's2'], past(65));
  expect(await owing('forecast', past(65))).toEqual([]);
  expect(await owing('forecast', past(65) + NEIGHBOUR_GRACE)).toEqual(['s0', 's2']);
  response.writeHead(500).end();
  await stalled;
});

test("a large fleet's sites take turns at their diagnosis, but a meter that falls silent has one at once", async () => {
  const files = rowOfSites(1, { to: past(6 * 60), days: 22, keys: () => ({ plant: PLANT }) });
  const live = await deployment(files.config);
  const [site] = files.config.sites;
  const large = { ...files.config, sites: [site, ...range(60).map((i) => ({ ...site, id: `other${i}` }))] };
  const basisAt = async (hours, config) => {
    const slot = past(60 * hours + 5);
    await runJob({ ...live.context(slot, false), config }, { stage: 'ingest', siteIds: ['s0'], slot });
    return (await live.query('select basis, findings from reefcast.diagnoses order by diagnosed_at desc'))[0];
  };
  const basesOver = async (hours, config) => {
    const bases = new Set();
    for (const each of hours) bases.add((await basisAt(each, config)).basis);
    return bases.size;
  };
  expect(await basesOver([-12, -11, -10], files.config)).toBe(3);
  expect(await basesOver([-9, -8, -7, -6, -5, -4, -3], large)).toBe(2);

  const whole = readFileSync(files.station(0), 'utf8');
  writeFileSync(files.station(0), whole.replace(/^(2024-05-20T(0[89]|1).*,)\d+$/gm, '$1'));
  expect(await basesOver([-1, 0, 1, 2], large)).toBe(4);
  expect((await basisAt(4, large)).findings).toMatchObject([{ kind: 'no_power' }]);
});
