import { unique } from '../base/collections.js';
import { quote } from '../base/errors.js';
import { finite, valueIn } from '../base/numbers.js';
import { formatDuration, formatTime } from '../base/time.js';
import type { Site } from '../config/config.js';
import { compassPoint } from '../diagnosis/orientation.js';
import type { PlantSettings } from '../forecasting/settings.js';
import type { Frame } from '../nwp/frame.js';
import type { PvArray } from '../solar/plant-power.js';
import { type StationPeriod, trustedGhi } from '../stations/periods.js';
import type { Detected } from '../stations/read-station.js';
import { firstNames } from './lists.js';

const MOST_NAMES = 8;

const highest = (values: readonly number[]): number => finite(values).reduce((a, b) => Math.max(a, b), -Infinity);

export function placeWords({ latitude, longitude, elevation, timezone }: Site): string {
  const north = `${Math.abs(latitude)}° ${latitude < 0 ? 'south' : 'north'}`;
  const east = `${Math.abs(longitude)}° ${longitude < 0 ? 'west' : 'east'}`;
  return `${north}, ${east}, ${elevation} m; days are in ${timezone}`;
}

export function columnWords({ column, unit, calibration, totals }: Detected): string {
  const factor = calibration === undefined ? '' : ` times ${calibration}`;
  return `"${column}"${factor} in ${unit}${totals.ghi ? ' as a daily running total' : ''}`;
}

export const stepWords = (step: number): string => (Number.isNaN(step) ? 'unknown' : formatDuration(step));

export function formatWords(detected: Detected): string {
  const { format, timezone, label, step } = detected;
  return `format ${format}, column ${columnWords(detected)}, time zone ${timezone}, label ${label}, step ${stepWords(step)}`;
}

/** There must be an hour. */
export function hoursWords(hours: readonly StationPeriod[]): string {
  const ghi = finite(hours.map((hour) => trustedGhi(hour)));
  const period = `${hours.length} hours from ${formatTime(hours[0].time)} to ${formatTime(hours[hours.length - 1].time)}`;
  if (ghi.length === 0) return `${period}, none with usable GHI`;
  return `${period}, ${ghi.length} with usable GHI, up to ${Math.round(highest(ghi))} W/m²`;
}

/** There must be a frame. */
export function runsWords(frames: readonly Frame[]): string {
  const runs = unique(frames.map(({ initTime }) => initTime));
  const newest = highest(runs);
  const ofNewest = frames.filter(({ initTime }) => initTime === newest);
  const reach = highest(ofNewest.map(({ validTime }) => validTime));
  const names = unique(ofNewest.flatMap(({ values }) => Object.keys(values)));
  return `${runs.length} runs; the newest, ${formatTime(newest)}, reaches ${formatTime(reach)} with ${firstNames(names, MOST_NAMES)}`;
}

function arrayWords({ dcKw, mount }: PvArray): string {
  if (mount.kind === 'tracker') return `${dcKw} kW DC on trackers`;
  return `${dcKw} kW DC tilted ${mount.tilt}° to the ${compassPoint(mount.azimuth)}`;
}

export function plantWords(plant: PlantSettings, hours: readonly StationPeriod[]): string {
  const { arrays, acKw, powerColumn, kwPerUnit } = plant;
  const layout = `${arrays.map(arrayWords).join(', ')}, at most ${acKw} kW AC`;
  if (powerColumn === undefined) return `${layout}; power is not measured`;
  const top = highest(hours.map(({ extras }) => valueIn(extras, powerColumn) * kwPerUnit));
  if (!Number.isFinite(top)) return layout;
  return `${layout}; ${quote(powerColumn)} reaches ${Number(top.toPrecision(3))} kW`;
}
