import { groupBy, leastBy } from '../../base/collections.js';
import { gapsBetween } from '../../base/numbers.js';
import { DAY, HOUR, MINUTE, roundTo, SECOND } from '../../base/time.js';
import { plainSigns } from '../../text/signs.js';

/** A way to write the time of day as one number. Gives the time since midnight, or NaN. */
type Notation = (value: number, decimals: number) => number;

/** Few decimals can miss the minute by some seconds. */
const rounded = (time: number, resolution: number): number => roundTo(time, resolution < SECOND ? SECOND : MINUTE);

const hhmm: Notation = (value) => (value % 100 < 60 ? Math.floor(value / 100) * HOUR + (value % 100) * MINUTE : NaN);
const hhmmss: Notation = (value) =>
  value % 100 < 60 ? hhmm(Math.floor(value / 100), 0) + (value % 100) * SECOND : NaN;
const hoursDotMinutes: Notation = (value, decimals) => (decimals <= 2 ? hhmm(Math.round(value * 100), 0) : NaN);
const hours: Notation = (value, decimals) => rounded(value * HOUR, HOUR / 10 ** decimals);
const minutes: Notation = (value) => (Number.isInteger(value) ? value * MINUTE : NaN);
const shareOfDay: Notation = (value, decimals) => rounded(value * DAY, DAY / 10 ** decimals);

/** The number, the end of its range if it has one, and a suffix such as "UTC" or "PM". */
const NUMERIC = /^(\d+)(?:[.,](\d+))?(?: ?- ?(\d+(?:[.,]\d+)?))?(\s?[A-Za-z]+(?:[-+][\d:]+)?)?$/;
const SAMPLE_ROWS = 2000;
const MOSTLY = 0.9;

interface Written {
  readonly value: number;
  readonly digits: number;
  readonly decimals: number;
}

function written(cell: string): Written | undefined {
  const [, whole, fraction = ''] = NUMERIC.exec(plainSigns(cell)) ?? [];
  if (!whole) return undefined;
  return { value: Number(`${whole}.${fraction}`), digits: whole.length, decimals: fraction.length };
}

/** How many rows follow the one before at the usual step, if that divides the hour; −1 if the times are not of a day. */
function evenness(numbers: readonly Written[], notation: Notation): number {
  const times = numbers.map(({ value, decimals }) => notation(value, decimals));
  if (times.filter((time) => time <= DAY).length < MOSTLY * times.length) return -1;
  const gaps = gapsBetween(times).map(Math.abs);
  const even = gaps.filter((gap) => gap > 0 && HOUR % gap === 0);
  return Math.max(0, ...[...groupBy(even, (gap) => gap).values()].map(({ length }) => length));
}

function notationOf(numbers: readonly Written[], holds: Holds): Notation {
  if (holds === 'minutes') return minutes;
  const best = (...notations: Notation[]): Notation => leastBy(notations, (each) => -evenness(numbers, each));
  if (numbers.some(({ value }) => !Number.isInteger(value)))
    return holds === 'hours' ? best(hours, hoursDotMinutes) : best(hoursDotMinutes, hours, shareOfDay);
  if (numbers.some(({ digits }) => digits > 4)) return hhmmss;
  if (holds === 'hhmm') return hhmm;
  const small = numbers.filter(({ value, digits }) => value <= 24 && digits <= 2);
  // In a long file, a few larger numbers are garbled lines.
  const least = numbers.length > 2 * 24 ? MOSTLY : 1;
  if (small.length < least * numbers.length) return best(hhmm, minutes);
  // A file that has only begun its day may have got no further than 0, 10 and 20 minutes.
  const isFirstMinutes =
    numbers.length > 1 && numbers.every(({ value, decimals }) => value % 5 === 0 && decimals === 0);
  return isFirstMinutes && holds !== 'hours' ? hhmm : hours;
}

/** What a column's name says of its numbers. */
export type Holds = 'hours' | 'minutes' | 'hhmm' | 'any';

function clockText(time: number): string {
  const parts = [time / HOUR, (time % HOUR) / MINUTE, (time % MINUTE) / SECOND];
  return parts.map((part) => String(Math.floor(part)).padStart(2, '0')).join(':');
}

/** Writes a column's times of day as HH:MM:SS where they are numbers: 1 to 24, 0930, 9.5, or minutes since midnight. */
export function clockReader(cells: readonly string[], holds: Holds): (cell: string) => string {
  const numbers = cells.slice(0, SAMPLE_ROWS).flatMap((cell) => written(cell) ?? []);
  if (numbers.length === 0) return (cell) => cell;
  const notation = notationOf(numbers, holds);
  const spell = (text: string): string => {
    const number = written(text);
    const time = number ? notation(number.value, number.decimals) : NaN;
    return time <= DAY ? clockText(time) : `?${text}`;
  };
  return (cell) => {
    const [matched, , , end, suffix = ''] = NUMERIC.exec(plainSigns(cell)) ?? [];
    if (!matched) return cell;
    return `${spell(cell)}${end ? ` - ${spell(end)}` : ''}${suffix}`;
  };
}
