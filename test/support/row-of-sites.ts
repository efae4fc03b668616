import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { range } from '../../src/base/numbers.js';
import { DAY, floorTo } from '../../src/base/time.js';
import { loadConfig } from '../../src/config/config.js';
import { DEMO_LOCATION, generatedStationCsv } from '../../src/demo/generate.js';
import { scratch } from './files.js';
import { pointTableCsv, QUICK } from './small-site.js';

/** The keys of the generated site that stands `place` steps of 2 km east of the first. */
export const siteInRow = (place, keys = {}) => ({
  ...{ id: `s${place}`, ...DEMO_LOCATION, longitude: DEMO_LOCATION.longitude + place / 40 },
  ...{ nwp: { path: 'nwp.csv' }, station: { path: `s${place}.csv` } },
  ...keys,
});

/** Generated sites in a row, each with a station file of its own that ends at `to`. */
export function rowOfSites(count, { to, days = 2, keys = () => ({}), top = {} }) {
  const folder = scratch();
  const path = join(folder, 'reefcast.yaml');
  const from = floorTo(to, DAY) - days * DAY;
  const station = (place) => join(folder, `s${place}.csv`);
  const measureUpTo = (time) => {
    writeFileSync(station(0), generatedStationCsv(from, time));
    for (const place of range(count).slice(1)) copyFileSync(station(0), station(place));
  };
  measureUpTo(to);
  writeFileSync(join(folder, 'nwp.csv'), pointTableCsv(from, to));
  const yaml = (sites, more = {}) =>
    stringify({ ...QUICK, ...top, schedule: { backfill: '0h', ...top.schedule }, ...more, sites });
  const sites = range(count).map((place) => siteInRow(place, keys(place)));
  writeFileSync(path, yaml(sites));
  return { folder, path, station, measureUpTo, yaml, sites, config: loadConfig(path) };
}
