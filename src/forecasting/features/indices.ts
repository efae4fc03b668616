import { remember } from '../../base/collections.js';
import { clamp, finite, quantile, range } from '../../base/numbers.js';
import { DAY, HOUR, timesBetween } from '../../base/time.js';
import type { Known, Quantity } from '../history/known.js';

/** Below this clear-sky value a period has no clear-sky index. */
export const TWILIGHT = 5;
/** Under a clear sky below this, a measurement says less and less of the day to come. */
export const LOW_SUN = 100;
/** Below this, a clear day's index is shade, which says little of the sky. */
export const DEEP_SHADE = 0.3;
/** A plant can be larger, or better turned to the sun, than its config says. */
export const MOST_INDEX = { ghi: 2, power: 3 };
export const SITE_DAYS = 21;
const LEAST_SITE_DAYS = 5;
const CLEAR_DAY_QUANTILE = 0.8;

export type Index = (quantity: Quantity, end: number) => number;

function indexOf({ clear, target }: Quantity, end: number, value: number): number {
  const scale = clear(end);
  return scale >= TWILIGHT ? clamp(value / scale, 0, MOST_INDEX[target]) : NaN;
}

export const measuredIndex: Index = (quantity, end) => indexOf(quantity, end, quantity.measured(end));
export const nwpIndex: Index = (quantity, end) => indexOf(quantity, end, quantity.modelled(end));
export const nwpError: Index = (quantity, end) => measuredIndex(quantity, end) - nwpIndex(quantity, end);

export const rawWrf = (known: Known, end: number): number => known.nwp(end)?.ghi ?? NaN;

/** The periods that fill the `span` up to `last`. */
export const periodsUpTo = ({ step }: Pick<Known, 'step'>, last: number, span: number): number[] =>
  timesBetween(last - span + step, last, step);
/** One period an hour: WRF changes little between them. */
export const hoursAround = (end: number, hours: number): number[] =>
  timesBetween(end - hours * HOUR, end + hours * HOUR, HOUR);
export const sameTimeBefore = (end: number, days: number = SITE_DAYS): number[] =>
  range(days).map((day) => end - (day + 1) * DAY);

/** A mean over the periods that have a value, in which each counts by its clear-sky value. */
export function meanOver(quantity: Quantity, ends: readonly number[], index: Index): number {
  let total = 0;
  let weight = 0;
  for (const end of ends) {
    const clear = quantity.clear(end);
    const each = clear >= TWILIGHT ? index(quantity, end) : NaN;
    if (Number.isNaN(each)) continue;
    total += clear * each;
    weight += clear;
  }
  return total / weight;
}

/** What an index has lately been on clear days, at this time of day. */
function clearDayIndex(quantity: Quantity, end: number, index: Index): number {
  const indices = finite(sameTimeBefore(end).map((each) => index(quantity, each)));
  return indices.length < LEAST_SITE_DAYS ? NaN : quantile(indices, CLEAR_DAY_QUANTILE);
}

/** `clearDayIndex` as of the UTC day's start, so that it is worked out once for all of that day's issues. */
function clearDayCurve(index: Index): Index {
  const curves = new WeakMap<Quantity, Map<number, number>>();
  return ({ known, target }, end) => {
    const atStart = known.atDayStart().of(target);
    const values = remember(curves, atStart, () => new Map<number, number>());
    return remember(values, (end - atStart.known.time) / known.step, () => clearDayIndex(atStart, end, index));
  };
}

export const measuredClearDay = clearDayCurve(measuredIndex);
export const nwpClearDay = clearDayCurve(nwpIndex);

/** As measured, it takes in haze, shade and the instrument's own errors. */
export const siteClearIndex: Index = (quantity, end) => clearDayIndex(quantity, end, measuredIndex);
