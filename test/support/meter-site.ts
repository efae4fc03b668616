import { mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { DAY, formatTime, HOUR, MINUTE, timesBetween } from '../../src/base/time.js';
import { parseConfig } from '../../src/config/config.js';
import { noise } from '../../src/demo/weather.js';
import { clearSkyOver, sampleInstants } from '../../src/solar/clear-sky.js';
import { nominalPower } from '../../src/solar/plant-power.js';
import { readFeeds } from '../../src/sources/read-feeds.js';
import { scratch } from './files.js';

export const PLACE = { latitude: 39.88, longitude: -4.05, elevation: 0 };
export const PLANT = { dc_kw: 1000, ac_kw: 900, tilt: 30, azimuth: 180 };
export const QUARTER = 15 * MINUTE;
export const FIRST_DAY = Date.UTC(2024, 4, 20);
export const at = (day, hour = 0) => FIRST_DAY + day * DAY + hour * HOUR;

const BUILT = {
  arrays: [{ dcKw: 1000, mount: { kind: 'fixed', tilt: 30, azimuth: 180 } }],
  acKw: 900,
  temperatureCoefficient: -0.0047,
};

/** Generated means of the step that ends at each time after `from` and up to `to`. */
export function generatedPower(from, to, step = QUARTER, seed = 'meter') {
  return timesBetween(from + step, to, step).map((time) => {
    const instants = sampleInstants(time, { label: 'end', step });
    const ghi = clearSkyOver(PLACE, instants) * (0.75 + 0.2 * Math.tanh(noise(seed, time, 2 * HOUR)));
    const kw = ghi < 5 ? 0 : nominalPower(BUILT, PLACE, instants, ghi);
    return { time, ghi: Math.round(ghi * 10) / 10, kw: Math.round(kw * 100) / 100 };
  });
}

/** The mean of each period of `length`, by its end. */
export function meansOf(rows, length = HOUR) {
  const sums = new Map();
  for (const { time, kw } of rows) {
    const end = Math.ceil(time / length) * length;
    sums.set(end, [...(sums.get(end) ?? []), kw]);
  }
  return new Map([...sums].map(([end, all]) => [end, all.reduce((a, b) => a + b) / all.length]));
}

export const csv = (header, rows) => `${header}\n${rows.map((cells) => cells.join()).join('\n')}\n`;
export const powerCsv = (rows, header = 'time,power', value = ({ kw }) => kw) =>
  csv(
    header,
    rows.map((row) => [formatTime(row.time), value(row)]),
  );

/** A folder, in which each file that is written is newer than the last. */
export function meterFolder(files = {}) {
  const folder = scratch();
  let written = 0;
  const write = (name, text) => {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
    written++;
    utimesSync(path, 1.75e9 + written, 1.75e9 + written);
  };
  for (const [name, text] of Object.entries(files)) write(name, text);
  return { folder, write };
}

export const configOf = (folder, keys) =>
  parseConfig({ sites: [{ id: 'plant', ...PLACE, step: '15min', plant: PLANT, ...keys }] }, folder);

export const readSite = (folder, keys) => readFeeds(configOf(folder, keys).sites[0], 0, Infinity, scratch());

/** The trusted power, by each period's end. */
export const trustedPower = (periods) =>
  new Map(
    periods
      .filter(({ powerKw, powerRetractedAt }) => powerKw >= 0 && powerRetractedAt === Infinity)
      .map(({ time, powerKw }) => [time, powerKw]),
  );

/** The periods whose power is wrong by more than `tolerance` kW, and those with power that have none. */
export function compared(periods, truth, tolerance = 0.01) {
  const read = trustedPower(periods);
  const described = (time) => `${formatTime(time)}: ${read.get(time)} for ${truth.get(time)}`;
  return {
    wrong: [...read.keys()].filter((time) => Math.abs(read.get(time) - truth.get(time)) > tolerance).map(described),
    gaps: [...truth.keys()].filter((time) => truth.get(time) > 0 && !read.has(time)),
  };
}

export const EXACT = { wrong: [], gaps: [] };
