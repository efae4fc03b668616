import { DateTime } from 'luxon';
import { remember } from '../base/collections.js';
import { DAY, HOUR, MINUTE } from '../base/time.js';
import { parseZone } from '../text/zones.js';

export interface LocalTime {
  /** HH:MM. */
  readonly clock: (time: number) => string;
  /** YYYY-MM-DD. */
  readonly date: (time: number) => string;
  /** The period that ends at `time`. */
  readonly span: (time: number, step: number) => string;
  /** Like "Sat 20". */
  readonly weekday: (time: number) => string;
  /** The clock, after the weekday unless that is the one of `now`. */
  readonly moment: (time: number, now: number) => string;
  /** ISO 8601, with the offset that tells the two passes of a repeated hour apart. */
  readonly stamp: (time: number) => string;
  readonly dayAndClock: (time: number) => string;
  /** The local day of an hour's middle, as YYYY-MM-DD. */
  readonly dayOfHour: (time: number) => string;
}

const WEEKDAYS = ['Sun', 'Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat'];

export function localTime(timezone: string): LocalTime {
  const zone = parseZone(timezone);
  const wall = (time: number): number => time + zone.offset(time) * MINUTE;
  // A year of periods has few different dates and clock times, and formatting one is slow.
  const dates = new Map<number, string>();
  const clocks = new Map<number, string>();
  const iso = (time: number): string => new Date(wall(time)).toISOString();
  const date = (time: number): string => remember(dates, Math.floor(wall(time) / DAY), () => iso(time).slice(0, 10));
  const clock = (time: number): string => remember(clocks, wall(time) % DAY, () => iso(time).slice(11, 16));
  const weekday = (time: number): string => {
    const day = new Date(wall(time));
    return `${WEEKDAYS[day.getUTCDay()]} ${day.getUTCDate()}`;
  };
  return {
    clock,
    date,
    weekday,
    span: (time, step) => `${clock(time - step)}–${clock(time)}`,
    moment: (time, now) => (date(time) === date(now) ? clock(time) : `${weekday(time)}, ${clock(time)}`),
    stamp: (time) => iso(time).slice(0, 16) + zone.formatOffset(time, 'short'),
    dayAndClock: (time) => `${date(time)} ${clock(time)}`,
    dayOfHour: (time) => date(time - HOUR / 2),
  };
}

export const dayWords = (day: string, format: string = 'cccc d LLLL yyyy'): string =>
  DateTime.fromISO(day, { locale: 'en', zone: 'utc' }).toFormat(format);
