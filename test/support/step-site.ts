import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MINUTE } from '../../src/base/time.js';
import { generatedStationCsv } from '../../src/demo/generate.js';
import { PLANT, smallSite, START } from './small-site.js';

export const QUARTER = 15 * MINUTE;
const DAYS_BEFORE = 30;

/** The small site with a plant, a logger that writes every five minutes, and sixteen quarter hours of forecast. */
export function stepSite({ days = 3, site = {}, plant = {}, top = {}, availability } = {}) {
  const planned = availability === undefined ? {} : { availability: 'availability.csv' };
  const files = smallSite({
    days,
    site: { step: '15min', reach: '4h', plant: { ...PLANT, ...planned, ...plant }, ...site },
    top: { selection: { iterations: 2, population: 16, threads: 1 }, ...top },
  });
  const day = 96 * QUARTER;
  writeFileSync(files.station, generatedStationCsv(START - DAYS_BEFORE * day, START + days * day, 5 * MINUTE));
  const availabilityPath = join(files.folder, 'availability.csv');
  if (availability !== undefined) writeFileSync(availabilityPath, `from,to,available_kw\n${availability}\n`);
  return { ...files, availability: availabilityPath };
}

/** Changes the samples of a generated station. `change` gives the fields to replace, or null to drop the sample. */
export function editStation(path, change) {
  const [header, ...lines] = readFileSync(path, 'utf8').trim().split('\n');
  const edited = lines.flatMap((line) => {
    const [stamp, ghi, temperature, power] = line.split(',');
    const sample = { time: Date.parse(stamp), ghi: Number(ghi), temperature, power: Number(power) };
    const changes = change(sample);
    if (changes === null) return [];
    const result = { ...sample, ...changes };
    return [[stamp, result.ghi, result.temperature, result.power].join()];
  });
  writeFileSync(path, [header, ...edited, ''].join('\n'));
}
