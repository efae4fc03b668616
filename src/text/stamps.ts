import { remember, unique } from '../base/collections.js';
import { InputError, quote } from '../base/errors.js';
import { DAY, HOUR, MINUTE, roundTo, SECOND } from '../base/time.js';
import { DATE_ORDERS, type DateOrder, parseDate } from './dates.js';
import { plainSigns } from './signs.js';
import { soleOffset } from './zone-names.js';
import type { Stamp } from './zones.js';

const CLOCK =
  /(?:T|_|,? +(?:at )?)(\d\d?)[:h.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))? ?(?:([ap])(?:\.? ?m\.?)?)? ?(Z|UTC|GMT)? ?(?:([-+])(\d\d?):?(\d\d)?)?$/i;
/** What may follow a clock: "MDT", "DST", "Uhr", "[Europe/Madrid]". */
const AFTER_CLOCK =
  /(?<=\d[:h.]\d\d.{0,16})(?:(?<=\d)| )[([]?(?!(?:[ap]m?|m|z|utc|gmt)$)([a-z]{1,5}|[a-z]+\/[\w/+-]+)[)\]]?$/i;
const CLOCK_WORDS = /^(h|hrs?|uhr|uur)$/i;
const COMPACT = /^((?:19|20)\d\d)(\d\d)(\d\d)[T_ ]?(\d\d):?(\d\d)?:?(\d\d)?(?:\.0+)?(Z|[-+]\d{4})?$/;
export const SPREADSHEET_EPOCH = Date.UTC(1899, 11, 30);

/** No zone is further from UTC. */
const FURTHEST_OFFSET = 14 * HOUR;

/** For a table whose times are UTC unless they say otherwise. */
export const utcTimeOf = ({ wall, offset = 0 }: Stamp): number => wall - offset;

function timeOfDay([, h, m, s = '0', half]: RegExpExecArray): number {
  const hour = Number(h);
  const minute = Number(m);
  const second = Number(s.replace(',', '.'));
  if (minute > 59 || second >= 61 || (half && hour > 12)) return NaN;
  const afternoon = half?.toLowerCase() === 'p' ? 12 : 0;
  const hours = half ? (hour % 12) + afternoon : hour;
  const time = hours * HOUR + minute * MINUTE + Math.round(second) * SECOND;
  return time <= DAY ? time : NaN;
}

function offsetAfter(clock: RegExpExecArray): number | undefined {
  const [utc, sign, hours, minutes = '0'] = clock.slice(5);
  if (sign) return Number(`${sign}1`) * (Number(hours) * HOUR + Number(minutes) * MINUTE);
  return utc ? 0 : undefined;
}

function spelledOut(cell: string): string {
  const text = plainSigns(cell).replace(/^'/, '').replace(/\s+/g, ' ');
  const compact = COMPACT.exec(text);
  if (!compact) return text;
  const [, year, month, day, hour, minute = '00', second = '00', zone = ''] = compact;
  return `${year}-${month}-${day}T${hour}:${minute}:${second}${zone}`;
}

function splitZoneName(text: string): { rest: string; zoneName?: string } {
  const found = /[^\dZ]$|[a-z]\/[a-z]/i.test(text) ? AFTER_CLOCK.exec(text) : null;
  if (!found) return { rest: text };
  return { rest: text.slice(0, found.index), zoneName: CLOCK_WORDS.test(found[1]) ? undefined : found[1] };
}

/** The dates of some stamps, as they first occur. */
export function datesIn(cells: readonly string[]): string[] {
  const stamps = cells.map((cell) => splitZoneName(spelledOut(cell)).rest);
  return unique(stamps.map((text) => text.slice(0, CLOCK.exec(text)?.index)));
}

/** The dates in numbers that do not begin with their year in full. */
export const unclearDates = (cells: readonly string[]): string[] =>
  datesIn(cells.filter((cell) => /^'?\d\d?[-/.] ?\d/.test(cell)));

/** The orders in which the most dates exist. */
export function possibleOrders(dates: readonly string[]): DateOrder[] {
  const counts = DATE_ORDERS.map((order) => dates.filter((date) => !Number.isNaN(parseDate(date, order))).length);
  return DATE_ORDERS.filter((_, i) => counts[i] === Math.max(...counts));
}

/** The one order in which the most dates exist. Day and month that could be swapped are never guessed. */
function findOrder(cells: readonly string[], setting: string | undefined): DateOrder {
  const dates = unclearDates(cells);
  const orders = possibleOrders(dates);
  const doubtful = dates.find((date) => new Set(orders.map((order) => parseDate(date, order))).size > 1);
  // No locale writes the month first with dots.
  if (doubtful === undefined || (orders[0] === 'dmy' && doubtful.includes('.'))) return orders[0];
  const advice = setting ? `set ${setting} to ${orders.join(' or ')}` : 'write dates like 2025-06-01';
  throw new InputError(`the order of day, month and year in ${quote(doubtful)} cannot be known; ${advice}`);
}

/** The offset that a zone's name after a stamp stands for. Undefined leaves the stamp to the zone of its file. */
export type ZoneNameReader = (name: string, wall: number) => number | undefined;

/** A parser for the stamps of one column. `setting` names the key that gives the date order, if one does. */
export function stampParser(
  cells: readonly string[],
  setting: string | undefined,
  order: DateOrder = findOrder(cells, setting),
  offsetOf: ZoneNameReader = soleOffset,
): (cell: string) => Stamp {
  const dates = new Map<string, number>();
  const parse = (text: string): Stamp => {
    if (/^1\d{9}(\d{3}|\.\d+)?$/.test(text)) {
      return { wall: Math.round(Number(text) / (/^\d{13}$/.test(text) ? SECOND : 1)) * SECOND, offset: 0 };
    }
    if (/^[3-6]\d{4}([.,]\d+)?$/.test(text)) {
      // A spreadsheet's day number, whose few decimals can miss the minute by a second.
      const wall = SPREADSHEET_EPOCH + Number(text.replace(',', '.')) * DAY;
      const unit = /[.,]\d{7}/.test(text) ? SECOND : MINUTE;
      return { wall: roundTo(wall, unit) };
    }
    const clock = CLOCK.exec(text);
    const date = text.slice(0, clock?.index);
    const day = remember(dates, date, () => parseDate(date, order));
    if (!clock) return { wall: day };
    const offset = offsetAfter(clock);
    return { wall: Math.abs(offset ?? 0) > FURTHEST_OFFSET ? NaN : day + timeOfDay(clock), offset };
  };
  return (cell) => {
    const { rest, zoneName } = splitZoneName(spelledOut(cell));
    const stamp = parse(rest);
    if (Number.isNaN(stamp.wall)) throw new InputError(`${quote(cell)} is not a date and time`);
    if (zoneName === undefined) return stamp;
    if (stamp.offset === undefined) return { wall: stamp.wall, offset: offsetOf(zoneName, stamp.wall) };
    if (/^dst$/i.test(zoneName)) throw new InputError(`${quote(cell)} does not say whether its offset includes DST`);
    return stamp;
  };
}
