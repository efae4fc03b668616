import { utcDate } from '../base/time.js';

export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const ENGLISH_WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)/;
const TUESDAY = /^mar(\b|di|te|ti|ți|ţi)/i;
const THREE_NUMBERS = /^(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?$/;
/** A year of two digits is from 1970 to 2069. */
const CENTURY_TURN = 70;

function fullYear(text: string): number {
  if (text.length === 4) return Number(text);
  if (text.length !== 2) return NaN;
  return Number(text) + (Number(text) < CENTURY_TURN ? 2000 : 1900);
}

/** From 1, or NaN. "Mar" may also begin a Romance language's Tuesday, or the Finnish November. */
function monthNamedIn(text: string): number {
  const words = text.toLowerCase().match(/\p{L}{3,}/gu) ?? [];
  const others = words.filter((word) => !ENGLISH_WEEKDAY.test(word));
  if (others.length > 1 && TUESDAY.test(text)) others.shift();
  const months = others
    .filter((word) => !word.startsWith('marras'))
    .map((word) => MONTHS.indexOf(word.slice(0, 3)) + 1);
  return months.find((month) => month > 0) ?? NaN;
}

/** Like "14-Jun-24", where the day comes first unless something says otherwise. */
export const hasShortYearByName = (text: string): boolean =>
  /^'?\d\d?[-/. ]*[a-z]{3,}[-/., ]*\d\d?(?![\d:])/i.test(text);

/** NaN for a date that does not exist. */
export function parseDate(text: string, order: DateOrder): number {
  const numbers =
    THREE_NUMBERS.exec(text) ?? /^(\d{4})()(\d\d)(\d\d)$/.exec(text) ?? /^(\d{4})(年)(\d\d?)月(\d\d?)日$/.exec(text);
  if (numbers) {
    const parts = [numbers[1], numbers[3], numbers[4]];
    const letters = parts[0].length === 4 ? 'ymd' : order;
    const partOf = (letter: string): string => parts[letters.indexOf(letter)];
    return utcDate(fullYear(partOf('y')), Number(partOf('m')), Number(partOf('d')));
  }
  const month = monthNamedIn(text);
  const parts = text.match(/\d+/g) ?? [];
  if (parts.length !== 2) return NaN;
  const isYearFirst = parts[0].length === 4 || (order === 'ymd' && hasShortYearByName(text));
  const [day, year] = isYearFirst ? parts.toReversed() : parts;
  return utcDate(fullYear(year), month, Number(day));
}
