import { DateTime } from 'luxon';
import { expect, test } from 'vitest';
import { DAY, formatDay, HOUR, timesBetween } from '../../src/base/time.js';
import { spanOfDay } from '../../src/forecasting/local-days.js';
import { localTime } from '../../src/reporting/local-time.js';

// Clocks that change at midnight, by half an hour, and four times a year.
test.each(['America/Santiago', 'Australia/Lord_Howe', 'Africa/Cairo'])(
  'days and clocks in %s are those of Luxon',
  (zone) => {
    const { dayAndClock } = localTime(zone);
    for (const day of timesBetween(Date.UTC(2010, 0), Date.UTC(2010, 11, 31), DAY).map(formatDay)) {
      const start = DateTime.fromISO(day, { zone });
      const to = start.plus({ days: 1 }).startOf('day').toMillis();
      expect(spanOfDay(zone, day)).toEqual({ from: start.toMillis(), to });
      for (const time of [to - HOUR, to, to + 2 * HOUR])
        expect(dayAndClock(time)).toBe(DateTime.fromMillis(time, { zone }).toFormat('yyyy-MM-dd HH:mm'));
    }
  },
);
