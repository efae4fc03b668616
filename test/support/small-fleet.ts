import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { DAY, formatTime, HOUR, MINUTE, timesBetween } from '../../src/base/time.js';
import { loadConfig } from '../../src/config/config.js';
import { noise } from '../../src/demo/weather.js';
import { clearSkyAt } from '../../src/solar/clear-sky.js';
import { nominalPower } from '../../src/solar/plant-power.js';
import { scratch } from './files.js';
import { QUICK, START } from './small-site.js';

/** Generated clouds travel east, and reach each site an hour after the one before. */
export const SITES = ['west', 'middle', 'east'];
const PLANT = {
  arrays: [{ dcKw: 5000, mount: { kind: 'fixed', tilt: 30, azimuth: 180 } }],
  acKw: 5000,
  temperatureCoefficient: -0.004,
};

const locationOf = (place) => ({ latitude: 39.88, longitude: -4.05 + 0.2 * place, elevation: 500 });

/** The weather feed sees the large systems alone. */
function ghiAt(place, time, isForecast) {
  const passing = time - place * HOUR;
  const cloud = noise('system', passing, 20 * HOUR) + (isForecast ? 0 : noise('cloud', passing, 2 * HOUR));
  return clearSkyAt(locationOf(place), time) * (0.7 + 0.3 * Math.tanh(cloud + 0.3));
}

function stationCsv(place, from, to, change) {
  const rows = timesBetween(from, to, 15 * MINUTE).flatMap((time) => {
    const ghi = ghiAt(place, time, false);
    return change({ time, ghi, kw: nominalPower(PLANT, locationOf(place), [time], ghi) });
  });
  return `time,ghi,power_kw\n${rows.map(({ time, ghi, kw }) => `${formatTime(time)},${ghi.toFixed(1)},${kw.toFixed(0)}\n`).join('')}`;
}

function nwpCsv(place, from, to) {
  const rows = timesBetween(from, to, DAY).flatMap((init) =>
    timesBetween(init, init + 54 * HOUR, HOUR).map(
      (valid) => `${formatTime(valid)},${formatTime(init)},${ghiAt(place, valid, true).toFixed(1)}\n`,
    ),
  );
  return `valid_time,init_time,SWDOWN\n${rows.join('')}`;
}

export const METERED = { plant: { dc_kw: 5000, tilt: 30, azimuth: 180, power_column: 'power_kw', power_unit: 'kW' } };

/** By a site's id, `rows` changes or drops its station's rows, and `keys` adds to its config; `site` adds to all. */
export function smallFleet({ days = 5, rows = {}, keys = {}, site = {}, top = {}, ids = SITES } = {}) {
  const folder = scratch();
  const from = START - 40 * DAY;
  const to = START + days * DAY;
  const sites = ids.map((id) => {
    const place = SITES.indexOf(id);
    writeFileSync(join(folder, `${id}.csv`), stationCsv(place, from, to, rows[id] ?? ((row) => [row])));
    writeFileSync(join(folder, `${id}-nwp.csv`), nwpCsv(place, from, to));
    const feeds = { nwp: { path: `${id}-nwp.csv` }, station: { path: `${id}.csv`, label: 'instant' } };
    return { id, generated: true, ...locationOf(place), ...feeds, ...site, ...keys[id] };
  });
  const path = join(folder, 'reefcast.yaml');
  const model = { members: 4, hidden: 16, ridge: 10 };
  writeFileSync(path, stringify({ ...QUICK, model, sites, ...top }));
  return { folder, path, config: loadConfig(path) };
}

export const since = (time) => (row) => (row.time > time ? [row] : []);
export const until = (time) => (row) => (row.time <= time ? [row] : []);
export const scaledAfter = (time, factor) => (row) => [
  row.time > time ? { ...row, ghi: factor * row.ghi, kw: factor * row.kw } : row,
];
