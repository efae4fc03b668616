import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { DAY, formatTime, HOUR, timesBetween } from '../../src/base/time.js';
import { loadConfig } from '../../src/config/config.js';
import { DEMO_LOCATION, generatedStationCsv } from '../../src/demo/generate.js';
import { clouds, modelledGhi, noise } from '../../src/demo/weather.js';
import { scratch } from './files.js';

/** The generated site has 30 days of history at this time. */
export const START = Date.UTC(2024, 4, 20);

export const QUICK = { selection: { iterations: 6, population: 30, threads: 1 }, model: { members: 4, hidden: 16 } };

export function pointTableCsv(from, to) {
  const rows = timesBetween(from, to, DAY).flatMap((init) =>
    timesBetween(init, init + 54 * HOUR, HOUR).map((valid) => {
      const values = [
        modelledGhi(DEMO_LOCATION, valid, init),
        clouds(valid, init).high,
        noise('idle', valid, 5 * HOUR),
      ];
      return [formatTime(valid), formatTime(init), ...values.map((value) => value.toFixed(3))].join();
    }),
  );
  return `valid_time,init_time,SWDOWN,cirrus,idle\n${rows.join('\n')}\n`;
}

/** A generated site that is quick to select and train on. */
export function smallSite({ days = 5, site = {}, top = {} } = {}) {
  const folder = scratch();
  const [from, to] = [START - 30 * DAY, START + days * DAY];
  const [station, nwp, path] = ['station.csv', 'nwp.csv', 'reefcast.yaml'].map((name) => join(folder, name));
  writeFileSync(station, generatedStationCsv(from, to));
  writeFileSync(nwp, pointTableCsv(from, to));
  const feeds = { nwp: { path: 'nwp.csv' }, station: { path: 'station.csv' } };
  writeFileSync(path, stringify({ ...QUICK, sites: [{ id: 'small', ...DEMO_LOCATION, ...feeds, ...site }], ...top }));
  const config = loadConfig(path);
  return { folder, station, nwp, path, config, site: config.sites[0] };
}

export const PLANT = {
  dc_kw: 5000,
  ac_kw: 4200,
  tilt: 30,
  azimuth: 180,
  temperature_coefficient: -0.004,
  power_column: 'power_kw',
  power_unit: 'kW',
};
