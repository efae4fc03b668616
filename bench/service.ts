import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { forecast } from '../pipelines/forecast.js';
import { ingestFor } from '../pipelines/ingest.js';
import { select } from '../pipelines/select.js';
import { enqueueDue, openService } from '../pipelines/service/service.js';
import { startWorker } from '../pipelines/service/worker.js';
import { runStage } from '../pipelines/stage.js';
import { train } from '../pipelines/train.js';
import { chunks } from '../src/base/collections.js';
import { quantile, range, sum } from '../src/base/numbers.js';
import { DAY, HOUR, MINUTE, timesBetween } from '../src/base/time.js';
import { type Config, parseConfig } from '../src/config/config.js';
import { DEMO_LOCATION, generatedStationCsv } from '../src/demo/generate.js';
import { startWeb } from '../src/web/server.js';
import { runFortnight } from '../test/support/fortnight.js';
import { PLANT, pointTableCsv } from '../test/support/small-site.js';
import { copyRows, type Deployment, withDeployment } from './database.js';
import { medianSeconds, report, secondsOf } from './measure.js';

const NOW = Date.UTC(2024, 4, 20, 9);
const OTHERS = `reefcast.sites s where t.site_id = 's0' and s.id <> 's0'`;

/** Generated sites with a plant each. They share one WRF feed, and read a station file of the day. */
function sites(folder: string, count: number): Config {
  writeFileSync(join(folder, 'station.csv'), generatedStationCsv(NOW - 60 * DAY, NOW));
  writeFileSync(join(folder, 'nwp.csv'), pointTableCsv(NOW - 9 * HOUR - 60 * DAY, NOW));
  const site = { ...DEMO_LOCATION, nwp: { path: 'nwp.csv' }, station: { path: 'station.csv' }, plant: PLANT };
  return parseConfig({ sites: range(count).map((i) => ({ id: `s${i}`, ...site })) }, folder);
}

/** Gives the first site default models and a month of forecasts. */
async function runFirstSite(deployment: Deployment): Promise<void> {
  const [site] = deployment.config.sites;
  const start = NOW - 32 * DAY;
  await runStage({ ...deployment, now: NOW }, site, 'ingest', ingestFor([site]));
  await select({ ...deployment, now: start }, site);
  await train({ ...deployment, now: start }, site);
  for (const now of timesBetween(start, NOW, HOUR)) await forecast({ ...deployment, now }, site);
}

async function timeRound(folder: string, count: number): Promise<number> {
  let seconds = NaN;
  await withDeployment(folder, sites(folder, count), async (deployment) => {
    const { pool, config } = deployment;
    await runFirstSite(deployment);
    for (const table of [
      'source_files',
      'station_hours',
      'wrf_frames',
      'model_decisions',
      'forecasts',
      'daily_forecasts',
    ])
      await copyRows(deployment, table, OTHERS, { site_id: 's.id' });
    await copyRows(deployment, 'station_samples', `${OTHERS} and t.time > '2024-05-14'`, { site_id: 's.id' });
    await pool.query(`insert into reefcast.stage_runs (site_id, stage, slot, started_at, duration_ms, outcome)
      select id, stage, '2024-05-20T09:00Z', '2024-05-20T09:00Z', 1, 'ok' from reefcast.sites, unnest(array['select', 'train']) stage`);
    await pool.query('vacuum analyze');
    writeFileSync(join(folder, 'station.csv'), generatedStationCsv(NOW - 9 * HOUR, NOW));

    let now = NOW;
    const service = await openService({ ...deployment, database: deployment, clock: () => now });
    const worker = startWorker(service);
    // The first round starts the threads; the second is timed.
    for (const hour of [NOW + HOUR, NOW + 2 * HOUR]) {
      appendFileSync(join(folder, 'station.csv'), generatedStationCsv(hour - 50 * MINUTE, hour).replace(/^.*\n/, ''));
      now = hour + 5 * MINUTE;
      const done = async (stage: string): Promise<void> => {
        const query = `select from reefcast.stage_runs where stage = $1 and slot = $2 and outcome = 'ok'`;
        while ((await pool.query(query, [stage, new Date(now)])).rowCount !== config.sites.length) await sleep(100);
      };
      const ingest = await secondsOf(() =>
        enqueueDue(service)
          .then(worker.wake)
          .then(() => done('ingest'))
          .then(() => done('ingest_nwp')),
      );
      seconds = ingest + (await secondsOf(() => done('verify')));
      if (hour > NOW + HOUR)
        report(
          `${count} sites: ingest, forecast and verify`,
          `${seconds.toFixed(1)} s, of which ingest ${ingest.toFixed(1)} s`,
        );
    }
    await worker.stop();
    await service.queue.stop();
  });
  return seconds;
}

export async function round(folder: string): Promise<void> {
  process.env.REEFCAST_LOG_LEVEL = 'warn';
  const [hundred, thousand] = [await timeRound(folder, 100), await timeRound(folder, 1000)];
  report('ten times the sites', `${(thousand / hundred).toFixed(1)} times as long`);
}

export const history = (folder: string): Promise<void> =>
  withDeployment(folder, sites(folder, 38), async (deployment) => {
    const { pool } = deployment;
    await runFirstSite(deployment);
    // Five years, by repeating the last 32 days.
    const earlier = (column: string, ...more: string[]): [string, Record<string, string>] => [
      `generate_series(1, 57) n where t.${column} > '2024-04-18T08:00Z' and t.${column} <= '2024-05-20T08:00Z'`,
      Object.fromEntries([column, ...more].map((name) => [name, `t.${name} - n * interval '768 hours'`])),
    ];
    await pool.query(
      `delete from reefcast.station_hours where time <= '2024-04-18T08:00Z'; delete from reefcast.wrf_frames where valid_time <= '2024-04-18T08:00Z'`,
    );
    await copyRows(deployment, 'forecasts', ...earlier('issue_time', 'valid_time'));
    await copyRows(deployment, 'station_hours', ...earlier('time'));
    await copyRows(deployment, 'wrf_frames', ...earlier('valid_time', 'init_time', 'available_at'));
    for (const table of ['forecasts', 'station_hours']) await copyRows(deployment, table, OTHERS, { site_id: 's.id' });
    await pool.query('vacuum analyze');
    report('forecast rows', String((await pool.query('select count(*) from reefcast.forecasts')).rows[0].count));

    const month = `select * from reefcast.forecast_skill where site_id = 's7' and day >= '2022-03-01' and day < '2022-04-01'`;
    const milliseconds = async (work: () => unknown): Promise<string> =>
      `${(1000 * (await medianSeconds(9, work))).toFixed(0)} ms`;
    report(`a month's skill (${(await pool.query(month)).rowCount} rows)`, await milliseconds(() => pool.query(month)));
    const web = await startWeb({ ...deployment, clock: () => NOW + 10 * MINUTE }, 0);
    for (const path of [
      'sites/s0',
      'sites/s0?day=2021-07-01',
      'sites/s0/skill',
      'sites/s0/skill?days=365',
      'sites/s0/model',
      '',
    ]) {
      const load = async (): Promise<string> => {
        const response = await fetch(web.url + path);
        if (!response.ok) throw new Error(`/${path} answered ${response.status}`);
        return response.text();
      };
      report(`/${path}`, await milliseconds(load));
    }
    await web.stop();
  });

export const memory = (folder: string): Promise<void> =>
  runFortnight(folder, ({ memory: samples }: { memory: { bytes: number[] }[] }) => {
    const daily = chunks(samples, 24).map((day) =>
      Math.round(
        quantile(
          day.map(({ bytes }) => sum(bytes) / bytes.length),
          0.5,
        ) /
          2 ** 20,
      ),
    );
    report("a worker's median resident MB on each day (both are replaced on day 9)", daily.join(' '));
  });
