import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { dueJobs } from '../pipelines/service/due.js';
import { runJob } from '../pipelines/service/run-job.js';
import { sum } from '../src/base/numbers.js';
import { DAY, floorTo, formatDay, HOUR, MINUTE, timesBetween } from '../src/base/time.js';
import { parseConfig } from '../src/config/config.js';
import { DEMO_LOCATION, generatedStationCsv } from '../src/demo/generate.js';
import { PLANT, pointTableCsv } from '../test/support/small-site.js';
import { type Deployment, withDeployment } from './database.js';
import { report, reportTable } from './measure.js';

/** Just before the equinox, since a day's rows depend on its length. No monthly selection falls in the next 19 days. */
const START = Date.UTC(2024, 2, 11);
const RECORD_DAYS = 30;
/** A table grows by pages, so over one day each table and index may be 3 MB a year out. */
const DAYS = Number(process.env.REEFCAST_BENCH_DAYS || 14);
/** The first also reads the record, and selects. By the last, old stage runs are packed as fast as new ones come. */
const WARM_UP_DAYS = 4;
const SAMPLING = 5 * MINUTE;
const RUN_DELAY = 6 * HOUR;
const MB = 2 ** 20;

interface Size {
  readonly name: string;
  readonly rows: number;
  readonly data: number;
  readonly indexes: number;
}

/** Without the maps of free space and visibility, whose first pages would be scaled up as if they came every day. */
async function measureTables({ pool }: Deployment): Promise<Size[]> {
  const { rows } = await pool.query<Size>(`
    select relname::text as name, greatest(reltuples, 0)::float8 as rows,
      (pg_relation_size(oid) + coalesce(pg_relation_size(nullif(reltoastrelid, 0)), 0))::float8 as data,
      (select coalesce(sum(pg_relation_size(indexrelid)), 0)::float8 from pg_index where indrelid in (c.oid, reltoastrelid))
        as indexes
    from pg_class c where relnamespace = 'reefcast'::regnamespace and relkind = 'r'`);
  return rows;
}

/** Does all that the service would, at each of its ticks in one day. */
async function runDay(deployment: Deployment, folder: string, day: number): Promise<void> {
  const { db, pool, config } = deployment;
  const name = `${formatDay(day)}.csv`;
  const [header, ...lines] = generatedStationCsv(day, day + DAY, SAMPLING).split(/(?<=\n)/);
  writeFileSync(join(folder, 'station', name), header);
  for (const [i, time] of timesBetween(day, day + DAY - SAMPLING, SAMPLING).entries()) {
    appendFileSync(join(folder, 'station', name), lines[i]);
    if (time === day + RUN_DELAY) writeFileSync(join(folder, 'nwp', name), pointTableCsv(day, day));
    const ticks = time === floorTo(time, config.sites[0].step) ? [time, time + config.schedule.stepDelay] : [time];
    for (const now of ticks) {
      for (let jobs; (jobs = await dueJobs(db, config, config.sites, now, START)).length > 0;)
        for (const job of jobs) await runJob({ ...deployment, now, replay: false }, job);
    }
    // Autovacuum goes by the wall clock, and would fall behind.
    if ((time + SAMPLING) % (6 * HOUR) === 0) await pool.query('vacuum analyze');
  }
  const { rows } = await pool.query(`select stage, error from reefcast.stage_history where outcome = 'failed' limit 1`);
  if (rows.length > 0) throw new Error(`${rows[0].stage} has failed: ${rows[0].error}`);
}

/** What a year adds to the database for one quarter-hour plant that keeps everything, scaled up from some days. */
export async function siteYear(folder: string): Promise<void> {
  for (const name of ['station', 'nwp']) mkdirSync(join(folder, name));
  const from = START - RECORD_DAYS * DAY;
  writeFileSync(join(folder, 'station', 'earlier.csv'), generatedStationCsv(from, START - SAMPLING, SAMPLING));
  writeFileSync(join(folder, 'nwp', 'earlier.csv'), pointTableCsv(from, START - DAY));
  const feeds = { nwp: { path: 'nwp' }, station: { path: 'station' } };
  const site = { id: 'plant', ...DEMO_LOCATION, ...feeds, plant: PLANT, step: '15min', reach: '4h' };
  // Neither changes what a later day adds: a short search finds sets of the usual sizes.
  const quick = { selection: { iterations: 2 }, schedule: { backfill: '0h' } };
  await withDeployment(folder, parseConfig({ ...quick, sites: [site] }, folder), async (deployment) => {
    const measuredFrom = START + WARM_UP_DAYS * DAY;
    for (const day of timesBetween(START, measuredFrom - DAY, DAY)) await runDay(deployment, folder, day);
    const before = new Map((await measureTables(deployment)).map((size) => [size.name, size]));
    for (const day of timesBetween(measuredFrom, measuredFrom + (DAYS - 1) * DAY, DAY))
      await runDay(deployment, folder, day);

    const tables = (await measureTables(deployment)).map((size) => {
      const yearly = (part: Exclude<keyof Size, 'name'>): number =>
        size.name === 'feature_sets' ? 12 * size[part] : ((size[part] - before.get(size.name)![part]) * 365) / DAYS;
      const [data, indexes] = [yearly('data') / MB, yearly('indexes') / MB];
      return { table: size.name, rows: Math.round(yearly('rows')), data, indexes, MB: data + indexes };
    });
    reportTable(tables.filter((table) => table.MB !== 0).sort((a, b) => b.MB - a.MB));
    report(`a site-year, from ${DAYS} days`, `${sum(tables.map((table) => table.MB)).toFixed(0)} MB`);
  });
}
