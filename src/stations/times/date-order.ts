import { InputError, quote } from '../../base/errors.js';
import { gapsBetween } from '../../base/numbers.js';
import { DAY, formatDay } from '../../base/time.js';
import { type DateOrder, hasShortYearByName, parseDate } from '../../text/dates.js';
import { datesIn, possibleOrders, unclearDates } from '../../text/stamps.js';

/** A file's dates may be this far past its own time, by its zone. */
const SLACK = 2 * DAY;
const LONG_AGO = 3 * 365 * DAY;

const runsOn = (dates: readonly string[], order: DateOrder): boolean =>
  gapsBetween(dates.map((date) => parseDate(date, order))).some((gap) => Math.abs(gap) === DAY);

/**
 * The order that a logger's dates show by running on from day to day. Undefined where they do not. `writtenAt` is the
 * file's own time.
 */
export function orderOfLog(
  stamps: readonly string[],
  writtenAt: number | undefined,
  doubts: string[],
): DateOrder | undefined {
  const dates = unclearDates(stamps);
  if (dates.length === 0) {
    const named = datesIn(stamps.filter(hasShortYearByName));
    return runsOn(named, 'ymd') && !runsOn(named, 'dmy') ? 'ymd' : undefined;
  }
  const orders = possibleOrders(dates);
  if (orders.length === 1) return orders[0];
  const running = orders.filter((order) => runsOn(dates, order));
  if (running.length === 1) return running[0];

  // With dots the day comes first, except where the year does.
  const date = dates[dates.length - 1];
  const dayFirst = parseDate(date, 'dmy');
  const yearFirst = parseDate(date, 'ymd');
  const areRivals = orders.includes('dmy') && orders.includes('ymd') && Math.abs(dayFirst - yearFirst) > 0;
  if (!date.includes('.') || !areRivals) return undefined;
  if (writtenAt === undefined || yearFirst > writtenAt + SLACK || Math.abs(dayFirst - writtenAt) <= SLACK)
    return undefined;
  const readings = `${quote(date)} could be ${formatDay(dayFirst)} or ${formatDay(yearFirst)}`;
  const isUnlikely = dayFirst > writtenAt || (dayFirst < writtenAt - LONG_AGO && yearFirst > dayFirst);
  if (isUnlikely || yearFirst > writtenAt - SLACK)
    throw new InputError(`${readings}; set date_order (--date-order) to dmy or ymd`);
  doubts.push(`${readings}, and is taken as the first; set date_order (--date-order) to be sure`);
  return undefined;
}
