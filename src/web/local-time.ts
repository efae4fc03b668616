import { DateTime } from 'luxon';
import { remember } from '../base/collections.js';
import { HOUR } from '../base/time.js';
import { parseZone } from '../text/zones.js';

export interface LocalTime {
  readonly clock: (time: number) => string;
  /** The hour that ends at `time`. */
  readonly span: (time: number) => string;
  readonly dayAndClock: (time: number) => string;
  /** The local day of an hour's middle, as YYYY-MM-DD. */
  readonly dayOfHour: (time: number) => string;
}

export function localTime(timezone: string): LocalTime {
  const zone = parseZone(timezone);
  const offsets = new Map<number, number>();
  // Asking for a zone's offset is slow, and it rarely changes within a week.
  const weekly = (week: number): number => remember(offsets, week, () => zone.offset(week * 168 * HOUR));
  const format = (time: number): string => {
    const week = Math.floor(time / (168 * HOUR));
    const offset = weekly(week) === weekly(week + 1) ? weekly(week) : zone.offset(time);
    return new Date(time + offset * 60_000).toISOString();
  };
  const formatted = new Map<number, string>();
  const iso = (time: number): string => remember(formatted, time, () => format(time));
  const clock = (time: number): string => iso(time).slice(11, 16);
  return {
    clock,
    span: (time) => `${clock(time - HOUR)}–${clock(time)}`,
    dayAndClock: (time) => `${iso(time).slice(0, 10)} ${clock(time)}`,
    dayOfHour: (time) => iso(time - HOUR / 2).slice(0, 10),
  };
}

export const dayWords = (day: string, format: string = 'cccc d LLLL yyyy'): string =>
  DateTime.fromISO(day, { locale: 'en' }).toFormat(format);
