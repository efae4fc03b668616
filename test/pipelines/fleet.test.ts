import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { forecast } from '../../pipelines/issuing/forecast.js';
import { ingestFor } from '../../pipelines/ingest/ingest.js';
import { backtestFleet } from '../../pipelines/offline/backtest.js';
import { pin } from '../../pipelines/models/pin.js';
import { select } from '../../pipelines/models/select.js';
import { runStage } from '../../pipelines/run-stage.js';
import { train } from '../../pipelines/models/train.js';
import { DAY, HOUR, MINUTE, timesBetween } from '../../src/base/time.js';
import { doubtful, wrong } from '../../src/diagnosis/finding.js';
import { readFeeds } from '../../src/sources/read-feeds.js';
import { saveDiagnosis } from '../../src/store/health/diagnoses.js';
import { loadHourlyOutcomes } from '../../src/store/issues/site-issues.js';
import { renameSite } from '../../src/store/sites/rename-site.js';
import { retireModels } from '../../src/store/models/retirements.js';
import { cli, succeed } from '../support/cli-session.js';
import { deployment } from '../support/database.js';
import { readCsv } from '../support/files.js';
import { METERED, since, smallFleet } from '../support/small-fleet.js';
import { START } from '../support/small-site.js';

const FIRST = START + 8 * HOUR;
const LAST = START + 16 * HOUR;
const NEW_EAST = { days: 9, site: METERED, rows: { east: since(START) } };

describe('a fleet of two old sites and a new one', () => {
  const { config } = smallFleet(NEW_EAST);
  const [west, middle, east] = config.sites;
  let live;
  const run = (stage, work, site, now, inForce = config) =>
    runStage({ ...live.context(now), config: inForce }, site, stage, work);
  const pools = async () =>
    await live.query(`select array_agg(distinct t.site_id) as contributors, count(distinct id)::int as models
      from reefcast.models m join reefcast.pool_teachers t on t.model_id = m.id group by trained_at order by trained_at`);

  beforeAll(async () => {
    live = await deployment(config);
    for (const site of config.sites) await run('ingest', ingestFor([site]), site, START + 9 * DAY);
    for (const site of [west, middle]) {
      await run('select', select, site, FIRST);
      await run('train', train, site, FIRST);
    }
    for (const hour of timesBetween(FIRST, LAST, HOUR))
      for (const site of config.sites) await run('forecast', forecast, site, hour);
  });

  test('issues what the backtest does', async () => {
    const fleet = await Promise.all(
      config.sites.map(async (site) => ({ site, data: await readFeeds(site, 0, 0, '') })),
    );
    const fields = ['issueTime', 'horizon', 'ghi', 'p10', 'p90', 'method', 'powerKw', 'powerP90Kw', 'powerMethod'];
    const numbers = (rows) => rows.map((row) => fields.map((name) => row[name]));
    for (const { site, forecasts } of await backtestFleet(fleet, fleet, { from: FIRST, to: LAST + HOUR })) {
      expect(numbers(await loadHourlyOutcomes(live.db, site.id, FIRST, LAST))).toEqual(numbers(forecasts));
      expect(new Set(forecasts.map(({ method }) => method))).toEqual(new Set([site === east ? 'fleet' : 'full']));
    }
  });

  test('gives the new site a daily product and an outlook, and names the pooled model, which cannot be pinned', async () => {
    expect(await live.query(`select distinct method from reefcast.outlook_forecasts where site_id = 'east'`)).toEqual([
      { method: 'fleet_wrf_only' },
    ]);
    const [{ model_id: id, kwh_m2: total }] = await live.query(
      `select * from reefcast.daily_totals where site_id = 'east'`,
    );
    expect(total).toBeGreaterThan(1);
    await expect(pin(live.context(LAST), config.sites, id)).rejects.toThrow(/is pooled over the fleet/);
  });

  test('pools once a week, or sooner when a contributor has been corrected or has left', async () => {
    const both = { contributors: ['middle', 'west'], models: 7 };
    expect(await pools()).toEqual([both]);
    // With fewer contributors than sites, the others may just have been late.
    await run('train', train, west, FIRST + 2 * HOUR);
    expect(await pools()).toEqual([both]);
    await run('train', train, west, FIRST + DAY);
    expect(await pools()).toEqual([both, both]);

    const two = smallFleet({ ...NEW_EAST, ids: ['west', 'middle'] }).config;
    await run('train', train, two.sites[0], FIRST + 7 * DAY, two);
    expect(await pools()).toHaveLength(2);
    await retireModels(live.db, 'middle', FIRST + 7 * DAY, 'corrected');
    await run('train', train, two.sites[0], FIRST + 7 * DAY + HOUR, two);
    expect(await pools()).toHaveLength(3);

    const without = smallFleet({ ...NEW_EAST, ids: ['west', 'east'] }).config;
    // Until then the old model serves on, and the site that has lost its nearest neighbour with it.
    const { forecasts } = await run('forecast', forecast, without.sites[1], FIRST + 7 * DAY + 2 * HOUR, without);
    expect(forecasts.map(({ method }) => method)).toEqual(['fleet', 'fleet', 'fleet']);
    await run('train', train, without.sites[0], FIRST + 7 * DAY + 3 * HOUR, without);
    expect((await pools()).at(-1)).toEqual({ contributors: ['west'], models: 7 });
  });

  test('pools again without a contributor whose config is found wrong, but not for a plant that is down', async () => {
    const now = FIRST + 8 * DAY;
    const two = smallFleet({ ...NEW_EAST, ids: ['west', 'middle'] }).config;
    const trainAfter = async (hours, findings) => {
      const diagnosedAt = now + hours * HOUR;
      await saveDiagnosis(live.db, { siteId: 'middle', diagnosedAt, basis: '', findings });
      await run('train', train, two.sites[0], diagnosedAt, two);
      return (await pools()).at(-1).contributors;
    };
    expect(await trainAfter(4, [wrong('plant_down', ''), doubtful('wrong_clock', '')])).toEqual(['middle', 'west']);
    expect(await trainAfter(5, [wrong('wrong_clock', '')])).toEqual(['west']);
  });

  test("lends nothing to another config's fleet in the same database, and follows a rename", async () => {
    const keys = { middle: { id: 'other-1' }, east: { id: 'other-2' } };
    const other = smallFleet({ ...NEW_EAST, ids: ['middle', 'east'], keys }).config;
    await deployment(other, live);
    await run('ingest', ingestFor([other.sites[1]]), other.sites[1], LAST, other);
    const { forecasts } = await run('forecast', forecast, other.sites[1], LAST + 5 * MINUTE, other);
    expect(forecasts[0].method).toBe('blend');

    await renameSite(live.db, 'west', 'renamed');
    expect((await pools()).at(-1).contributors).toEqual(['renamed']);
  });
});

describe('the backtest command', () => {
  const PERIOD = ['--from', '2024-05-20T09:00Z', '--to', '2024-05-20T13:00Z'];
  const backtest = (files, ...flags) => [
    'backtest',
    '--config',
    files.path,
    ...PERIOD,
    '--out',
    join(files.folder, 'out.csv'),
    ...flags,
  ];
  const issued = (files, id) => readCsv(join(files.folder, 'out.csv')).filter((row) => row.site_id === id);

  test('learns from the others under --site too, but not under --alone', async () => {
    const files = smallFleet();
    await succeed(backtest(files));
    const together = issued(files, 'east');
    await succeed(backtest(files, '--site', 'east'));
    expect(issued(files, 'east')).toEqual(together);
    expect(issued(files, 'west')).toEqual([]);
    await succeed(backtest(files, '--alone'));
    const single = smallFleet({ ids: ['east'] });
    await succeed(backtest(single));
    expect(issued(files, 'east')).toEqual(issued(single, 'east'));
    expect(issued(files, 'east')).not.toEqual(together);
  });

  test('goes on without a neighbour that cannot be read, or that has nothing to score, and says so', async () => {
    const files = smallFleet();
    const station = join(files.folder, 'middle.csv');
    writeFileSync(station, readFileSync(station, 'utf8').replace(/^2024-05-19[^]*/m, ''));
    expect(await cli(backtest(files))).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/warning: site middle: no daylight hour/),
    });
    expect(issued(files, 'east')).toHaveLength(12);
    writeFileSync(station, 'time,ghi\n');
    const result = await cli(backtest(files, '--site', 'east'));
    expect(result).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/middle: no site learns from it: .*middle\.csv/),
    });
  });
});
