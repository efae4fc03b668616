import { join } from 'node:path';
import { forecast } from '../pipelines/issuing/forecast.js';
import { ingestFor } from '../pipelines/ingest/ingest.js';
import { runStage } from '../pipelines/run-stage.js';
import { DAY, formatTime, HOUR, timesBetween } from '../src/base/time.js';
import { loadConfig } from '../src/config/config.js';
import { powerBesidePeers } from '../test/support/peers.js';
import { reference } from '../test/support/reference.js';
import { type Deployment, withDeployment } from './database.js';
import { reefcast, report, reportTable, secondsOf } from './measure.js';

const PERIOD = ['--from', '2019-01-01', '--to', '2019-06-10'];
const LAST_NIGHT = Date.UTC(2019, 5, 7, 17);
const ISSUING_DAYS = 2;

export function power(folder: string): void {
  for (const site of ['pvod01', 'pvod08-meter']) {
    const out = join(folder, `${site}.csv`);
    const config = reference(`sites/${site}/power.yaml`);
    const { stdout, seconds } = reefcast('backtest', '--config', config, ...PERIOD, '--out-steps', out);
    console.log(stdout);
    reportTable(powerBesidePeers(site, out));
    report(`${site} backtest`, `${seconds.toFixed(0)} s`);
  }
}

async function tableBytes({ pool }: Deployment): Promise<Map<string, number>> {
  await pool.query('vacuum full');
  const { rows } = await pool.query<{ name: string; bytes: number }>(
    `select relname::text as name, pg_total_relation_size(oid)::float8 as bytes
     from pg_class where relnamespace = 'reefcast'::regnamespace and relkind = 'r'`,
  );
  return new Map(rows.map(({ name, bytes }) => [name, bytes]));
}

/** A night's training at pvod01 with quarter hours, and what each kind of work adds to the database in a year. */
export async function powerService(folder: string): Promise<void> {
  const path = reference('sites/pvod01/power.yaml');
  const config = loadConfig(path);
  const [site] = config.sites;
  await withDeployment(folder, config, async (deployment) => {
    const at = (now: number): Deployment & { now: number } => ({ ...deployment, now });
    const measure = async (what: string, timesAYear: number, work: () => unknown): Promise<void> => {
      const before = await tableBytes(deployment);
      const seconds = await secondsOf(work);
      let added = 0;
      for (const [name, bytes] of await tableBytes(deployment)) added += bytes - (before.get(name) ?? 0);
      report(what, `${seconds.toFixed(1)} s; ${((added * timesAYear) / 2 ** 20).toFixed(0)} MB a year`);
    };
    // The built command, start-up included: tsx, which runs this file, slows down code that makes many closures.
    const command = (stage: string, now: number): unknown => reefcast(stage, '--config', path, '--at', formatTime(now));
    process.env.DATABASE_URL = deployment.url;
    const end = LAST_NIGHT + ISSUING_DAYS * DAY;
    const days = (end - Date.UTC(2018, 5, 30, 16)) / DAY;
    await measure('ingest of 11 months', 365 / days, () => runStage(at(end), site, 'ingest', ingestFor([site])));
    await measure('a selection', 12, () => command('select', LAST_NIGHT - DAY));
    command('train', LAST_NIGHT - DAY);
    await measure("a night's training", 365, () => command('train', LAST_NIGHT));
    delete process.env.DATABASE_URL;
    const lastRun = "select duration_ms from reefcast.stage_history where stage = 'train' order by id desc limit 1";
    report(
      'of which the stage itself',
      `${((await deployment.pool.query(lastRun)).rows[0].duration_ms / 1000).toFixed(1)} s`,
    );
    await measure(`${ISSUING_DAYS} days of issues`, 365 / ISSUING_DAYS, async () => {
      for (const time of timesBetween(LAST_NIGHT, end - site.step, site.step)) {
        if (time % HOUR === 0) await forecast(at(time), site);
        await forecast(at(time), site, site.step);
      }
    });
  });
}
