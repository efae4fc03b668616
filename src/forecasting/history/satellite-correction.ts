import { remember } from '../../base/collections.js';
import { DAY, HOUR, timesBetween } from '../../base/time.js';
import { DAYLIGHT } from '../../solar/clear-sky.js';
import type { Quantity } from './known.js';

/** For a period, what the site measures for each unit that the satellite suggests. */
export type Correction = (end: number) => number;

export const UNCORRECTED: Correction = () => 1;

const SPAN = 21 * DAY;
/** Each factor is first taken to be 1, with the weight of three hours at 1,000 W/m², or at the plant's capacity. */
const PRIOR = 3000 * HOUR;

/** 1 at the same time of day, and 0 from an hour apart. */
function nearness(a: number, b: number): number {
  const apart = Math.abs(a - b) % DAY;
  return Math.max(0, 1 - Math.min(apart, DAY - apart) / HOUR);
}

/**
 * From the three weeks up to `quantity.known.time`: one factor over all, and one for each time of day, which takes in
 * shade and a wrong orientation. A regression would also damp the satellite's swings, which the models then damp again.
 */
export function fitCorrection({ known, measured, clear }: Quantity, suggest: (end: number) => number): Correction {
  const { time, step } = known;
  const pairs = timesBetween(time - SPAN + step, time, step)
    .filter((end) => clear(end) >= DAYLIGHT && measured(end) >= 0)
    .map((end) => ({ end, seen: measured(end), suggested: suggest(end) }))
    .filter(({ suggested }) => suggested >= 0);
  const ratio = (weightOf: (end: number) => number, scale: number): number => {
    const sums = { seen: PRIOR, suggested: PRIOR };
    for (const { end, seen, suggested } of pairs) {
      const weight = step * weightOf(end);
      sums.seen += weight * seen;
      sums.suggested += weight * scale * suggested;
    }
    return sums.seen / sums.suggested;
  };
  const overall = ratio(() => 1, 1);
  const factors = new Map<number, number>();
  return (end) => remember(factors, end % DAY, () => overall * ratio((each) => nearness(each, end), overall));
}
