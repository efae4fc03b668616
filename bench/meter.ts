import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { inspectMeter } from '../pipelines/offline/inspect-meter.js';
import { groupBy } from '../src/base/collections.js';
import { range } from '../src/base/numbers.js';
import { DAY, formatTime, MINUTE } from '../src/base/time.js';
import { loadConfig } from '../src/config/config.js';
import { at, generatedPower, PLACE, PLANT } from '../test/support/meter-site.js';
import { reference } from '../test/support/reference.js';
import { withDatabase } from './database.js';
import { reefcast, report, reportTable } from './measure.js';

const INVERTERS = 100;
/** Three files, each near the limit of lines. */
const DAYS_A_FILE = 122;

/** A generated year of a hundred inverters at 5 minutes, with a row for each. */
export async function meter(folder: string): Promise<void> {
  const rows = generatedPower(at(0), at(365), 5 * MINUTE);
  mkdirSync(join(folder, 'meter'));
  for (const [part, some] of groupBy(rows, ({ time }) => Math.floor((time - at(0) - 1) / (DAYS_A_FILE * DAY)))) {
    const path = join(folder, 'meter', `${part}.csv`);
    writeFileSync(path, 'time,inverter,power (kW)\n');
    for (const { time, kw } of some) {
      const stamp = formatTime(time).slice(0, 16).replace('T', ' ');
      const lines = range(INVERTERS).map(
        (i) => `${stamp},INV${i},${((kw * (0.9505 + i / 1000)) / INVERTERS).toFixed(3)}\n`,
      );
      appendFileSync(path, lines.join(''));
    }
  }
  const config = join(folder, 'reefcast.yaml');
  const site = { id: 'plant', ...PLACE, step: '15min', plant: PLANT, generated: true };
  writeFileSync(
    config,
    stringify({ sites: [{ ...site, meter: { path: 'meter', timezone: 'UTC', sum_over: 'inverter' } }] }),
  );
  await withDatabase(join(folder, 'data'), async ({ url, pool }) => {
    process.env.DATABASE_URL = url;
    try {
      const { seconds, peakMb } = reefcast('ingest', '--config', config, '--at', formatTime(at(365)));
      report(`ingest of ${rows.length * INVERTERS} generated rows`, `${seconds.toFixed(0)} s, ${peakMb} MB`);
    } finally {
      delete process.env.DATABASE_URL;
    }
    const { rows: found } = await pool.query(
      `select sum(energy_kwh) as kwh, pg_total_relation_size('reefcast.measurement_series') / 2 ^ 20 as mb
       from reefcast.measurements where step_minutes = 15`,
    );
    const generated = rows.reduce((total, { kw }) => total + kw / 12, 0);
    report('stored energy over the generated', (found[0].kwh / generated).toFixed(5));
    report('stored readings', `${Math.round(found[0].mb)} MB`);
  });
}

/** What `init` would suggest for the real plants, beside their own descriptions. */
export async function suggestedPlants(): Promise<void> {
  const rows = [];
  for (const site of loadConfig(reference('sites', 'fleet.yaml')).sites) {
    const { station, plant } = site;
    if (!station?.path || !plant?.powerColumn) continue;
    const settings = { ...station, column: [plant.powerColumn], unit: plant.kwPerUnit > 1 ? 'MW' : 'kW' } as const;
    const found = (await inspectMeter(station.path, settings, site)).plant;
    const [{ dcKw, mount }] = plant.arrays;
    rows.push({
      site: site.id,
      listed: JSON.stringify({ dcKw, ...mount }),
      suggested: JSON.stringify({ dcKw: found?.dcKw, acKw: found?.acKw, ...found?.mount }),
    });
  }
  reportTable(rows);
}
