import { clamp, finite, quantile, range } from '../../base/numbers.js';
import { DAY, HOUR, timesBetween } from '../../base/time.js';
import type { Known } from '../history/history.js';

/** Below this clear-sky irradiance an hour has no clear-sky index. */
export const TWILIGHT = 5;
const SITE_DAYS = 21;

export const indexOf = (ghi: number, clearSky: number): number =>
  clearSky >= TWILIGHT ? clamp(ghi / clearSky, 0, 2) : NaN;

export const measuredIndex = (known: Known, hour: number): number => indexOf(known.ghi(hour), known.clearSky(hour));

export const rawWrf = (known: Known, hour: number): number => known.wrf(hour)?.irradiance('SWDOWN') ?? NaN;
export const wrfIndex = (known: Known, hour: number): number => indexOf(rawWrf(known, hour), known.clearSky(hour));
export const wrfError = (known: Known, hour: number): number => measuredIndex(known, hour) - wrfIndex(known, hour);

export const hoursUpTo = (last: number, count: number): number[] => timesBetween(last - (count - 1) * HOUR, last, HOUR);
export const hoursAround = (hour: number, reach: number): number[] => hoursUpTo(hour + reach * HOUR, 2 * reach + 1);
export const sameHourBefore = (hour: number, days: number = SITE_DAYS): number[] =>
  range(days).map((day) => hour - (day + 1) * DAY);

/** A mean over the hours that have a value, in which each counts by its clear-sky irradiance. */
export function meanOver(
  known: Known,
  hours: readonly number[],
  value: (known: Known, hour: number) => number,
): number {
  let [total, weight] = [0, 0];
  for (const hour of hours) {
    const clearSky = known.clearSky(hour);
    const each = clearSky >= TWILIGHT ? value(known, hour) : NaN;
    if (!Number.isNaN(each)) [total, weight] = [total + clearSky * each, weight + clearSky];
  }
  return total / weight;
}

/** What a clear day has lately measured at this hour: it takes in haze, shade and the sensor's own errors. */
export function siteClearIndex(known: Known, hour: number): number {
  const indices = finite(sameHourBefore(hour).map((each) => measuredIndex(known, each)));
  return indices.length < 5 ? NaN : quantile(indices, 0.8);
}
