import { InputError, quote } from '../../base/errors.js';
import { DAY, formatDay } from '../../base/time.js';
import { type DateOrder, parseDate, possibleOrders, unclearDates } from '../../text/stamps.js';

/** A file's dates may be this far past its own time, by its zone. */
const SLACK = 2 * DAY;
const LONG_AGO = 3 * 365 * DAY;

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
  const orders = possibleOrders(dates);
  if (dates.length === 0 || orders.length === 1) return orders[0];
  const runsOn = (order: DateOrder): boolean =>
    dates.some((date, i) => i > 0 && Math.abs(parseDate(date, order) - parseDate(dates[i - 1], order)) === DAY);
  const running = orders.filter(runsOn);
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
