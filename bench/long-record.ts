import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { ingestFor } from '../pipelines/ingest/ingest.js';
import { runStage } from '../pipelines/run-stage.js';
import { DAY, formatTime, HOUR, MINUTE, timesBetween } from '../src/base/time.js';
import { loadConfig } from '../src/config/config.js';
import { DEMO_LOCATION, generatedStationCsv } from '../src/demo/generate.js';
import { clouds, modelledGhi } from '../src/demo/weather.js';
import { copyRows, withDeployment } from './database.js';
import { reefcast, report } from './measure.js';

const NOW = Date.UTC(2024, 4, 20);
const RUN_EVERY = 6 * HOUR;
const VARIABLES = ['a', 'b', 'c', 'd', 'e', 'f', 'g', 'h'];

function dayOfRuns(): string {
  const rows = timesBetween(NOW - DAY, NOW - RUN_EVERY, RUN_EVERY).flatMap((init) =>
    timesBetween(init, init + 72 * HOUR, 15 * MINUTE).map((valid) => {
      const others = VARIABLES.map((_, i) => clouds(valid + i * HOUR, init).high);
      const values = [modelledGhi(DEMO_LOCATION, valid, init), ...others].map((value) => value.toFixed(3));
      return [formatTime(valid), formatTime(init), ...values].join();
    }),
  );
  return `valid_time,init_time,SWDOWN,${VARIABLES.join()}\n${rows.join('\n')}\n`;
}

/** Memory with two years of four 72-hour runs a day, in frames of 15 minutes. */
export async function longRecord(folder: string): Promise<void> {
  const path = join(folder, 'reefcast.yaml');
  const site = { id: 'long', ...DEMO_LOCATION, nwp: { path: 'nwp.csv' }, station: { path: 'station.csv' } };
  writeFileSync(path, stringify({ sites: [site] }));
  writeFileSync(join(folder, 'nwp.csv'), dayOfRuns());
  writeFileSync(join(folder, 'station.csv'), generatedStationCsv(NOW - 735 * DAY, NOW, HOUR));
  const config = loadConfig(path);
  await withDeployment(folder, config, async (deployment) => {
    await runStage({ ...deployment, now: NOW + DAY }, config.sites[0], 'ingest', ingestFor(config.sites));
    const shifted = ['valid_time', 'init_time', 'available_at'].map((name) => [
      name,
      `t.${name} - n * interval '24 hours'`,
    ]);
    await copyRows(deployment, 'wrf_frames', 'generate_series(1, 734) n', Object.fromEntries(shifted));
    await deployment.pool.query('vacuum analyze');
    report('frames', String((await deployment.pool.query('select count(*) from reefcast.wrf_frames')).rows[0].count));
    process.env.DATABASE_URL = deployment.url;
    for (const stage of ['select', 'train', 'forecast']) {
      const { seconds, peakMb } = reefcast(stage, '--config', path, '--at', formatTime(NOW));
      report(stage, `${seconds.toFixed(1)} s, ${peakMb} MB`);
    }
    delete process.env.DATABASE_URL;
  });
}
