import { expect, test } from 'vitest';
import { alert } from '../../pipelines/alerts/alert.js';
import { diagnose } from '../../pipelines/health/diagnose.js';
import { loadHealth } from '../../pipelines/health/health.js';
import { DAY, HOUR, MINUTE } from '../../src/base/time.js';
import { healthRecord } from '../../src/reporting/health-record.js';
import { retireModels } from '../../src/store/models/retirements.js';
import { deployment } from '../support/database.js';
import { PLANT, smallSite, START } from '../support/small-site.js';
import { siteKeys, writtenFleet } from '../support/written-fleet.js';

async function deployed(site = {}) {
  const live = await deployment(smallSite({ site, top: { selection: { method: 'none' } } }).config);
  const health = async (now) => (await loadHealth(live.db, live.config.sites, now))[0];
  const state = async (now) => {
    const { training, problems } = await health(now);
    return [training, ...problems.map(({ kind }) => kind)];
  };
  const run = async (now, ...names) => {
    for (const name of names) await live.stage(name, now);
  };
  return { ...live, health, state, run };
}

test('a wrong config is a problem that alerts, and clears when it is mended', async () => {
  const wrong = await deployed({ plant: { ...PLANT, power_unit: 'W' } });
  const { run, state, context, config, query } = wrong;
  await run(START, 'ingest', 'forecast', 'verify');
  await alert(context(START));
  const [site] = config.sites;
  const mended = await deployment({ ...config, sites: [{ ...site, plant: { ...site.plant, kwPerUnit: 1 } }] }, wrong);
  for (const stage of ['ingest', 'forecast']) await mended.stage(stage, START + HOUR);
  await alert(mended.context(START + HOUR));
  expect([await state(START), await state(START + HOUR)]).toEqual([[true, 'wrong_power_unit'], [true]]);
  expect(await query('select kind, state from reefcast.alerts order by id')).toEqual([
    { kind: 'wrong_power_unit', state: 'firing' },
    { kind: 'wrong_power_unit', state: 'recovered' },
  ]);
});

test('a diagnosis is made again only when its hours or the planned outages change', async () => {
  const { run, context, config, query } = await deployed({ plant: PLANT });
  const kinds = async () => (await diagnose(context(START), config.sites[0])).map(({ kind }) => kind);
  await run(START, 'ingest', 'verify');
  await query(`update reefcast.diagnoses set findings = '[{"kind": "stored"}]'`);
  expect(await kinds()).toEqual(['stored']);
  await query(`update reefcast.station_hours set power_kw = 0, extras = '{"power_kw": 0}' where time > $1`, [
    new Date(START - 2 * DAY),
  ]);
  expect(await kinds()).toEqual(['plant_down']);
  await query("insert into reefcast.plant_limits values ('small', $1, $2, 0)", [
    new Date(START - 2 * DAY),
    new Date(START),
  ]);
  expect(await kinds()).toEqual([]);
});

test('a site is training until its models forecast, and again once they are retired', async () => {
  const { run, state, db } = await deployed();
  await run(START, 'ingest', 'forecast');
  expect(await state(START)).toEqual([true]);
  await run(START + 10 * MINUTE, 'select', 'train');
  expect(await state(START + 20 * MINUTE)).toEqual([true]);
  await run(START + HOUR, 'ingest', 'forecast');
  expect(await state(START + HOUR)).toEqual([false]);
  await retireModels(db, 'small', START + 2 * HOUR, 'the time zone was corrected');
  expect(await state(START + 2 * HOUR)).toEqual([true]);
});

test('training that is stuck is a problem, and one hour gives no skill', async () => {
  const { run, state, health } = await deployed();
  await run(START + 9 * HOUR, 'ingest', 'forecast');
  await run(START + 15 * HOUR, 'ingest', 'forecast', 'verify');
  expect(await state(START + 15 * HOUR)).toEqual([false, 'fallback']);
  expect(healthRecord(await health(START + 15 * HOUR))).toMatchObject({
    training: false,
    problems: [{ message: expect.stringContaining('Training has not finished in 6 h') }],
    skill: Array(3).fill({ n: 1, rmse: expect.any(Number), skill_persistence: null, skill_smart_persistence: null }),
  });
});

test('a site with too little history is not training', async () => {
  const { run, state } = await deployed();
  await run(START - 25 * DAY, 'ingest', 'forecast');
  expect(await state(START - 25 * DAY)).toEqual([false, 'fallback']);
});

const NOON = Date.parse('2024-10-27T12:00Z');
const METER = { station: { path: 'station.csv', column: 'none' } };

/** Written sites have no weather runs. */
async function kindsIn({ db, config }) {
  const all = await loadHealth(db, config.sites, NOON);
  return all.map(({ problems }) => problems.map(({ kind }) => kind).filter((kind) => kind !== 'stale_wrf'));
}

test("a new site on the fleet's model is well, and its Model page says so and names its neighbours", async () => {
  const fleet = await writtenFleet(NOON, [
    [siteKeys('young'), { method: 'fleet' }],
    [siteKeys('deaf', { latitude: -89.8 }), { method: 'fleet_wrf_only' }],
  ]);
  expect(await kindsIn(fleet)).toEqual([[], ['fallback']]);
  const page = await (await fleet.get('/sites/young/model')).text();
  expect(page).toMatch(/model serves this site[^]*Neighbours[^]*deaf[^]*11 km/);
});

test('a meter that was held back in the last hour is no ground for an alarm of a fallback', async () => {
  const options = { method: 'wrf_only' };
  const fleet = await writtenFleet(NOON, [
    [siteKeys('limited', METER), options],
    [siteKeys('mended', METER), { ...options, isDown: (time) => time === NOON }],
    [siteKeys('free', METER), options],
  ]);
  await fleet.query(
    `insert into reefcast.plant_limits values ('limited', '2024-10-27T10:00Z', '2024-10-27T11:30Z', 0),
     ('free', '2024-10-27T10:00Z', '2024-10-27T11:00Z', 0)`,
  );
  expect(await kindsIn(fleet)).toEqual([[], [], ['fallback']]);
});

test('a failure is not hidden by the run after it, and runs that keep being cut short are one', async () => {
  const fleet = await writtenFleet(NOON, [[siteKeys('retrying')], [siteKeys('crashing')], [siteKeys('mended')]]);
  const outcomes = {
    retrying: ['failed', 'running'],
    crashing: Array(3).fill('interrupted'),
    mended: ['failed', 'ok'],
  };
  for (const [id, some] of Object.entries(outcomes)) {
    for (const outcome of some)
      await fleet.query(
        `insert into reefcast.stage_runs (site_id, stage, slot, started_at, outcome, duration_ms)
         values ($1, 'train', $2, $2, $3, $4)`,
        [id, new Date(NOON), outcome, ['ok', 'failed'].includes(outcome) ? 1 : null],
      );
  }
  expect(await kindsIn(fleet)).toEqual([['failing_train'], ['failing_train'], []]);
});
