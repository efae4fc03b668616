import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { mean, round } from '../base/numbers.js';
import { DAY, floorTo, formatTime, MINUTE, timesBetween } from '../base/time.js';
import { sampleInstants } from '../solar/clear-sky.js';
import { acOver, dcOver, type Plant } from '../solar/plant-power.js';
import { toCsv } from '../text/csv.js';
import { writeNetcdf } from './netcdf-writer.js';
import { airTemperature, measuredGhi } from './weather.js';
import { generatedRun, wrfTime } from './wrfout.js';

export const DEMO_LOCATION = { latitude: 39.88, longitude: -4.05, elevation: 515 };

const STEP = 10 * MINUTE;
const RUN_FRAMES = 73;
const PLANT: Plant = {
  arrays: [{ dcKw: 5000, mount: { kind: 'fixed', tilt: 30, azimuth: 180 } }],
  acKw: 4200,
  temperatureCoefficient: -0.004,
};

export function generatedStationCsv(from: number, to: number, step: number = STEP): string {
  const rows = timesBetween(floorTo(from, step), to, step).map((time) => {
    const instants = sampleInstants(time, { label: 'end', step });
    const [ghi, air] = [
      mean(instants.map((each) => measuredGhi(DEMO_LOCATION, each))),
      airTemperature(DEMO_LOCATION, time),
    ];
    const power = acOver(PLANT, dcOver(PLANT, DEMO_LOCATION, instants, ghi, air), 0.9);
    return { time: formatTime(time), ghi: round(ghi, 1), temperature: round(air, 1), power_kw: round(power, 0) };
  });
  return toCsv(['time', 'ghi', 'temperature', 'power_kw'], rows);
}

/** Writes a daily WRF run, a station file and their config, and returns the config's path. */
export function generateSite(folder: string, from: number, to: number): string {
  mkdirSync(join(folder, 'wrf'), { recursive: true });
  for (const initTime of timesBetween(floorTo(from, DAY), to, DAY)) {
    const name = `wrfout_d01_${wrfTime(initTime).replaceAll(':', '_')}`;
    writeNetcdf(join(folder, 'wrf', name), generatedRun(DEMO_LOCATION, initTime, RUN_FRAMES));
  }
  writeFileSync(join(folder, 'station.csv'), generatedStationCsv(from, to));
  const site = {
    ...{ id: 'demo', name: 'Demo plant', generated: true, ...DEMO_LOCATION, timezone: 'Europe/Madrid' },
    ...{ nwp: { path: 'wrf' }, station: { path: 'station.csv' } },
    plant: {
      dc_kw: PLANT.arrays[0].dcKw,
      ac_kw: PLANT.acKw,
      tilt: 30,
      azimuth: 180,
      power_column: 'power_kw',
      power_unit: 'kW',
    },
  };
  const path = join(folder, 'reefcast.yaml');
  writeFileSync(path, `# The data beside this file is generated.\n${stringify({ sites: [site] })}`);
  return path;
}
