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

const WEEK = 7 * DAY;
const WEEKDAYS = ['Sun', 'Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat'];

export function localTime(timezone: string): LocalTime {
  const zone = parseZone(timezone);
  const offsets = new Map<number, number>();
  // Asking for a zone's offset is slow, and it rarely changes within a week.
  const weekly = (week: number): number => remember(offsets, week, () => zone.offset(week * WEEK));
  const format = (time: number): string => {
    const week = Math.floor(time / WEEK);
    const offset = weekly(week) === weekly(week + 1) ? weekly(week) : zone.offset(time);
    return new Date(time + offset * MINUTE).toISOString();
  };
  const formatted = new Map<number, string>();
  const iso = (time: number): string => remember(formatted, time, () => format(time));
  const clock = (time: number): string => iso(time).slice(11, 16);
  const date = (time: number): string => iso(time).slice(0, 10);
  const weekday = (time: number): string => {
    const wall = new Date(iso(time));
    return `${WEEKDAYS[wall.getUTCDay()]} ${wall.getUTCDate()}`;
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
  DateTime.fromISO(day, { locale: 'en' }).toFormat(format);
