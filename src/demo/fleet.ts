import { existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { DAY, floorTo, formatTime, HOUR, MINUTE, timesBetween } from '../base/time.js';
import type { Mount, Plant } from '../solar/plant-power.js';
import type { Location } from '../solar/position.js';
import { toCsv } from '../text/csv.js';
import { DEMO_LOCATION, DEMO_PLANT, generatedStationCsv } from './generate.js';
import { writeNetcdf } from './netcdf-writer.js';
import { type DemoPlace, noise } from './weather.js';
import { generatedRun, wrfTime } from './wrfout.js';

export const HISTORY_DAYS = 36;
/** The days that are forecast as if the service had been running. */
export const LIVE_DAYS = 4;

interface DemoSite {
  readonly id: string;
  readonly name: string;
  readonly location: Location;
  readonly plant: Plant;
  readonly days: number;
  readonly hasPyranometer: boolean;
  /** Every other day, the grid takes no more than this around noon. */
  readonly curtailedKw?: number;
}

const TRACKER: Mount = { kind: 'tracker', maxAngle: 55, backtrack: true, groundCover: 0.35 };
const SOUTH: Mount = { kind: 'fixed', tilt: 25, azimuth: 180 };
const plantOf = (dcKw: number, acKw: number, mount: Mount): Plant => ({
  ...DEMO_PLANT,
  acKw,
  arrays: [{ dcKw, mount }],
});

const SITES: readonly DemoSite[] = [
  {
    id: 'demo',
    name: 'Demo plant',
    location: DEMO_LOCATION,
    plant: DEMO_PLANT,
    days: HISTORY_DAYS,
    hasPyranometer: true,
  },
  {
    id: 'west',
    name: 'West trackers',
    location: { latitude: 39.95, longitude: -4.65, elevation: 410 },
    plant: plantOf(14_000, 12_000, TRACKER),
    days: HISTORY_DAYS,
    hasPyranometer: false,
    curtailedKw: 3000,
  },
  {
    id: 'ridge',
    name: 'North ridge',
    location: { latitude: 40.2, longitude: -4.35, elevation: 640 },
    plant: plantOf(9000, 7500, SOUTH),
    days: HISTORY_DAYS,
    hasPyranometer: false,
  },
  {
    id: 'east',
    name: 'East field (new)',
    location: { latitude: 39.8, longitude: -3.6, elevation: 600 },
    plant: plantOf(3000, 2600, SOUTH),
    days: LIVE_DAYS + 4,
    hasPyranometer: true,
  },
];

const STEP = 15 * MINUTE;
/** A pyranometer's stamps take in the ten-minute ones that the demo of an earlier version may have stored. */
const LIGHT_STEP = 5 * MINUTE;
/** The clouds come from the west, at about 40 km/h. */
const DELAY_PER_DEGREE = 2 * HOUR;
/** Runs that are only trained on need not reach as far as those that give an outlook. */
const FRAMES = { training: 35, live: 73 };
const CURTAILED = { from: 11 * HOUR, to: 13 * HOUR, every: 2 * DAY };
/** A plant's controller hunts below its limit, by about this share. */
const HUNTING = 0.01;
/** Far below the defaults, so that the demo starts soon. */
const QUICK = {
  selection: { iterations: 12, population: 40, subsets: 3, threads: 1 },
  model: { members: 6, hidden: 32 },
};

function placeOf({ id, location }: DemoSite): DemoPlace {
  if (location === DEMO_LOCATION) return location;
  const delay = (location.longitude - DEMO_LOCATION.longitude) * DELAY_PER_DEGREE;
  return { ...location, exposure: { delay, own: id } };
}

function mountKeys(mount: Mount): object {
  if (mount.kind === 'tracker') return { tracker: { max_angle: mount.maxAngle } };
  return { tilt: mount.tilt, azimuth: mount.azimuth };
}

function siteKeys({ id, name, location, plant, hasPyranometer, curtailedKw }: DemoSite): object {
  const [{ dcKw, mount }] = plant.arrays;
  return {
    id,
    name,
    generated: true,
    ...location,
    timezone: 'Europe/Madrid',
    step: '15min',
    reach: '3h',
    nwp: { path: `${id}/wrf` },
    station: { path: `${id}/station.csv`, column: hasPyranometer ? undefined : 'none' },
    plant: {
      dc_kw: dcKw,
      ac_kw: plant.acKw,
      ...mountKeys(mount),
      power_column: 'power_kw',
      power_unit: 'kW',
      availability: curtailedKw === undefined ? undefined : `${id}/availability.csv`,
    },
  };
}

/** Returns the config's path. */
export function writeDemoConfig(folder: string): string {
  mkdirSync(folder, { recursive: true });
  const path = join(folder, 'reefcast.yaml');
  const portfolio = { id: 'toledo', name: 'Toledo portfolio', sites: SITES.map(({ id }) => id) };
  const config = { ...QUICK, sites: SITES.map(siteKeys), portfolios: [portfolio] };
  writeFileSync(path, `# The data beside this file is generated.\n${stringify(config)}`);
  return path;
}

function writeRuns(folder: string, place: DemoPlace, from: number, now: number): void {
  mkdirSync(folder, { recursive: true });
  for (const initTime of timesBetween(from, now, DAY)) {
    const path = join(folder, `wrfout_d01_${wrfTime(initTime).replaceAll(':', '_')}`);
    if (existsSync(path)) continue;
    const frames = now - initTime > (LIVE_DAYS + 2) * DAY ? FRAMES.training : FRAMES.live;
    // A start that is cut short must not leave half a file for the next to keep.
    const unfinished = join(folder, '..', 'unfinished');
    writeNetcdf(unfinished, generatedRun(place, initTime, frames));
    renameSync(unfinished, path);
  }
}

function curtailmentCsv(availableKw: number, from: number, to: number): string {
  const rows = timesBetween(floorTo(from, CURTAILED.every), to, CURTAILED.every).map((day) => ({
    from: formatTime(day + CURTAILED.from),
    to: formatTime(day + CURTAILED.to),
    available_kw: availableKw,
  }));
  return toCsv(['from', 'to', 'available_kw'], rows);
}

/** Brings a site's daily WRF runs and its station's file up to `now`. */
export function writeDemoSite(fleetFolder: string, id: string, now: number): void {
  const site = SITES.find((each) => each.id === id);
  if (!site) throw new Error(`the demo has no site ${id}`);
  const { plant, curtailedKw, hasPyranometer } = site;
  const folder = join(fleetFolder, id);
  const place = placeOf(site);
  const from = floorTo(now - site.days * DAY, DAY);
  writeRuns(join(folder, 'wrf'), place, from, now);

  const limitKw = (time: number): number => {
    const phase = time % CURTAILED.every;
    if (curtailedKw === undefined || phase <= CURTAILED.from || phase > CURTAILED.to) return Infinity;
    return curtailedKw * (1 - HUNTING * Math.abs(noise('controller', time, STEP)));
  };
  const step = hasPyranometer ? LIGHT_STEP : STEP;
  writeFileSync(join(folder, 'station.csv'), generatedStationCsv(from, now, step, { place, plant, limitKw }));
  if (curtailedKw !== undefined)
    writeFileSync(join(folder, 'availability.csv'), curtailmentCsv(curtailedKw, from, now + FRAMES.live * HOUR));
}
