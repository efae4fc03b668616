import { DateTime } from 'luxon';
import { ceilTo, HOUR, timesBetween } from '../base/time.js';
import { parseZone } from '../text/zones.js';

/** The calendar day in a zone, as YYYY-MM-DD, `shift` days on. */
export const localDay = (timezone: string, time: number, shift: number = 0): string =>
  DateTime.fromMillis(time, { zone: parseZone(timezone) })
    .plus({ days: shift })
    .toFormat('yyyy-MM-dd');

/** The periods whose middle falls on a local day. */
export function periodsOfDay(timezone: string, day: string, step: number): number[] {
  const start = DateTime.fromISO(day, { zone: parseZone(timezone) });
  const end = start.plus({ days: 1 }).startOf('day');
  return timesBetween(ceilTo(start.toMillis() + step / 2, step), end.toMillis() + step / 2 - 1, step);
}

export const hoursOfDay = (timezone: string, day: string): number[] => periodsOfDay(timezone, day, HOUR);
