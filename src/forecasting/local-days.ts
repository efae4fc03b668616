import { DateTime } from 'luxon';
import { ceilTo, DAY, HOUR, MINUTE, timesBetween } from '../base/time.js';
import type { Span } from '../solar/daylight.js';
import { parseZone } from '../text/zones.js';

/** The calendar day in a zone, as YYYY-MM-DD, `shift` days on. */
export const localDay = (timezone: string, time: number, shift: number = 0): string =>
  DateTime.fromMillis(time, { zone: parseZone(timezone) })
    .plus({ days: shift })
    .toFormat('yyyy-MM-dd');

/** When a local day begins and ends: 23 or 25 hours apart if the clocks change. */
export function spanOfDay(timezone: string, day: string): Span {
  const zone = parseZone(timezone);
  const midnight = Date.parse(day);
  const offset = zone.offset(midnight - DAY) * MINUTE;
  // Luxon is slow for a year of days, and is needed only around a change of the clocks.
  if (offset === zone.offset(midnight + 2 * DAY) * MINUTE)
    return { from: midnight - offset, to: midnight + DAY - offset };
  const start = DateTime.fromISO(day, { zone });
  return { from: start.toMillis(), to: start.plus({ days: 1 }).startOf('day').toMillis() };
}

/** The ends of the first and the last period whose middle is in a span, so that each period belongs to one day. */
export const periodEnds = ({ from, to }: Span, step: number): { first: number; last: number } => ({
  first: ceilTo(from + step / 2, step),
  last: ceilTo(to + step / 2, step) - step,
});

export function periodsOfDay(timezone: string, day: string, step: number): number[] {
  const { first, last } = periodEnds(spanOfDay(timezone, day), step);
  return timesBetween(first, last, step);
}

export const hoursOfDay = (timezone: string, day: string): number[] => periodsOfDay(timezone, day, HOUR);

/** The latest time at which the site's clocks showed `clock`. If they skip it, the same time after the change. */
export function lastGate(
  { timezone }: { timezone: string },
  clock: { hour: number; minute: number },
  now: number,
): number {
  const today = DateTime.fromMillis(now, { zone: parseZone(timezone) }).startOf('day');
  const gateOn = (day: DateTime): number => day.set(clock).toMillis();
  return gateOn(today) <= now ? gateOn(today) : gateOn(today.minus({ days: 1 }));
}
