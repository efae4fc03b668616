import { DateTime } from 'luxon';
import { ceilTo, HOUR, timesBetween } from '../base/time.js';
import { parseZone } from '../text/zones.js';

/** The calendar day in a zone, as YYYY-MM-DD, `shift` days on. */
export const localDay = (timezone: string, time: number, shift: number = 0): string =>
  DateTime.fromMillis(time, { zone: parseZone(timezone) })
    .plus({ days: shift })
    .toFormat('yyyy-MM-dd');

/** The hours whose middle falls on a local day. */
export function hoursOfDay(timezone: string, day: string): number[] {
  const start = DateTime.fromISO(day, { zone: parseZone(timezone) });
  return timesBetween(
    ceilTo(start.toMillis() + HOUR / 2, HOUR),
    start.plus({ days: 1 }).toMillis() + HOUR / 2 - 1,
    HOUR,
  );
}
