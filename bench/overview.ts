import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { forecast } from '../pipelines/issuing/forecast.js';
import { ingestFor } from '../pipelines/ingest/ingest.js';
import { select } from '../pipelines/models/select.js';
import { runStage } from '../pipelines/run-stage.js';
import { train } from '../pipelines/models/train.js';
import { verify } from '../pipelines/issuing/verify.js';
import { chunks } from '../src/base/collections.js';
import { range, sum } from '../src/base/numbers.js';
import { DAY, HOUR, MINUTE, timesBetween } from '../src/base/time.js';
import { type Config, parseConfig } from '../src/config/config.js';
import { DEMO_LOCATION, generatedStationCsv } from '../src/demo/generate.js';
import { STAGES } from '../src/store/stages/stage-names.js';
import { startWeb } from '../src/web/server.js';
import { PLANT, pointTableCsv, QUICK } from '../test/support/small-site.js';
import { copyRows, type Deployment, withDeployment } from './database.js';
import { medianSeconds, report, secondsOf } from './measure.js';

const SITES = Number(process.env.REEFCAST_BENCH_SITES?.split(',').at(-1) || 1000);
const STEP = 15 * MINUTE;
/** Noon of a long day, so that there is much both behind and ahead. */
const NOW = Date.UTC(2024, 4, 20, 12);
const DAWN = NOW - 8 * HOUR;
const REQUESTS = 15;
/** The unit of a process's times in /proc. */
const TICK_MS = 10;

/** Quarter-hour plants, a tenth of them with only a meter, in ten portfolios. */
function fleet(folder: string): Config {
  writeFileSync(join(folder, 'station.csv'), generatedStationCsv(NOW - 30 * DAY, NOW, STEP));
  writeFileSync(join(folder, 'nwp.csv'), pointTableCsv(NOW - 12 * HOUR - 30 * DAY, NOW));
  const sites = range(SITES).map((i) => ({
    ...{ id: `s${i}`, ...DEMO_LOCATION, timezone: 'Europe/Madrid', alone: true, step: '15min', reach: '4h' },
    ...{ nwp: { path: 'nwp.csv' }, plant: PLANT },
    station: { path: 'station.csv', column: i % 10 === 9 ? 'none' : undefined },
  }));
  const portfolios = chunks(sites, SITES / 10).map((some, i) => ({ id: `p${i}`, sites: some.map(({ id }) => id) }));
  return parseConfig({ ...QUICK, selection: { method: 'none' }, sites, portfolios }, folder);
}

async function runFirstSite(deployment: Deployment): Promise<void> {
  const [site] = deployment.config.sites;
  const start = NOW - 3 * DAY;
  await runStage({ ...deployment, now: NOW }, site, 'ingest', ingestFor([site]));
  await select({ ...deployment, now: start }, site);
  await train({ ...deployment, now: start }, site);
  for (const now of timesBetween(start, NOW, HOUR)) await forecast({ ...deployment, now }, site);
  for (const now of timesBetween(DAWN, NOW, STEP)) await forecast({ ...deployment, now }, site, STEP);
  await verify({ ...deployment, now: NOW }, site);
}

/** In the order of time, as a running service would have written them. One meter in twenty has been silent all day. */
async function copyToOthers(deployment: Deployment): Promise<void> {
  const copy = (table: string, where: string, order: string): Promise<void> =>
    copyRows(
      deployment,
      table,
      `reefcast.sites s where t.site_id = 's0' and s.id <> 's0' and ${where} order by ${order}`,
      {
        site_id: 's.id',
      },
    );
  await copy('station_hours', `t.time > '2024-05-17'`, 't.time, s.id');
  await copy('station_steps', `t.time > '2024-05-18' and s.id !~ '[13579]1$'`, 't.time, s.id');
  await copy('wrf_frames', `t.init_time >= '2024-05-20'`, 's.id');
  await copy('issues', `t.product <> 'daily'`, 't.issue_time, s.id');
  await copy('recent_scores', 'true', 's.id');
  await copy('diagnoses', 'true', 's.id');
  await deployment.pool.query(
    `insert into reefcast.stage_runs (site_id, stage, slot, started_at, duration_ms, outcome, message)
     select id, stage, slot, slot, 1, 'ok', 'done'
     from generate_series($1::timestamptz, $2, '1 hour') slot, unnest($3::text[]) stage, reefcast.sites order by slot`,
    [new Date(DAWN), new Date(NOW), STAGES],
  );
  await deployment.pool.query('vacuum analyze');
}

/** Of this process and, on Linux, of the database's connections. */
async function cpuMs({ pool }: Deployment): Promise<{ node: number; postgres: number }> {
  const { rows } = await pool.query<{ pid: number }>(
    `select pid from pg_stat_activity where backend_type = 'client backend'`,
  );
  const ticks = rows.map(({ pid }) => {
    const path = `/proc/${pid}/stat`;
    return existsSync(path) ? sum(readFileSync(path, 'utf8').split(' ').slice(13, 15).map(Number)) : NaN;
  });
  const { user, system } = process.cpuUsage();
  return { node: (user + system) / 1000, postgres: sum(ticks) * TICK_MS };
}

export const overview = (folder: string): Promise<void> =>
  withDeployment(folder, fleet(folder), async (deployment) => {
    await runFirstSite(deployment);
    await copyToOthers(deployment);
    const web = await startWeb({ ...deployment, clock: () => NOW + 5 * MINUTE }, 0);
    for (const path of ['', '?sort=skill', '?q=s12&sort=today', 'api/sites']) {
      let bytes = 0;
      const load = async (): Promise<void> => {
        const response = await fetch(web.url + path);
        if (!response.ok) throw new Error(`/${path} answered ${response.status}`);
        bytes = (await response.arrayBuffer()).byteLength;
      };
      const first = await secondsOf(load);
      const before = await cpuMs(deployment);
      const median = await medianSeconds(REQUESTS, load);
      const after = await cpuMs(deployment);
      const cpu = (part: keyof typeof before): string =>
        `${((after[part] - before[part]) / REQUESTS).toFixed(0)} ms in ${part}`;
      report(
        `/${path} at ${SITES} sites`,
        `${(1000 * median).toFixed(0)} ms (the first ${(1000 * first).toFixed(0)} ms), ${(bytes / 1000).toFixed(0)} kB; CPU ${cpu('node')}, ${cpu('postgres')}`,
      );
    }
    await web.stop();
  });
