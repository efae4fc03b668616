import { InputError, quoteAll } from '../../base/errors.js';
import { DAY, formatDay, utcDate } from '../../base/time.js';
import { type DateOrder, hasShortYearByName } from '../../text/dates.js';
import { namedColumn } from '../../text/named-columns.js';
import type { Row } from '../../text/rows.js';
import { type Table, withoutFooter } from '../../text/table.js';
import { offsetsOf } from '../../text/zone-names.js';
import { clockReader, type Holds } from './clock-cells.js';
import { withoutEdgeWords } from './edge-words.js';

export interface TimeColumns {
  /** The date's comes first. */
  readonly columns: readonly number[];
  /** A row's date and time as one text. */
  readonly text: (row: Row) => string;
  /** What the header says, if anything. */
  readonly order?: DateOrder;
}

const NAMES = {
  stamp:
    /^(date ?(and )?time|time ?stamp|tmstamp|ts|mess datum|zeitstempel|fecha (y )?hora|horodatage|epoch|unix( ?time)?|period (start|end)|utc|valid time)$/,
  date: /^(date|datum|fecha|data)$/,
  clock: /^(time|zeit|uhrzeit|hora|heure|ora|tijd|tid|hhmm|hr ?mn|time of day)$/,
  year: /^(year|yr|jahr|año|ano|année|anno|jaar|(.* in )?yyyy)$/,
  month: /^(month|mo|monat|mes|mês|mois|mese|maand)$/,
  day: /^(day|dy|dd|tag|día|dia|jour|giorno|dag)$/,
  dayOfYear: /^(doy|day of (the )?year|jday|julian( day)?)$/,
  hour: /^(hours?|hr|hh|hh24|stunde|uur|(decimal|dec) ?(hour|time)|hour (of (the )?day|decimal))$/,
  minute: /^(minutes?|min|minuto|mi|mi format .*|min(ute)?s? of (the )?day)$/,
  second: /^(second|sec)$/,
};
type Kind = keyof typeof NAMES;

/** A header that names its time column by a pattern. */
const PATTERN = /^(dd mm|mm dd) yy|^yy(yy)? mm dd/;

const bare = (name: string): string =>
  name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[([].*/, '')
    .replace(/[\s_/.-]+/g, ' ')
    .replace(/^(local|utc) (?=.)| (utc|gmt|local)\b.*/g, '')
    .trim();

export const isTimeName = (name: string): boolean =>
  [...Object.values(NAMES), PATTERN].some((pattern) => pattern.test(bare(name)));

export const looksLikeDate = (cell = ''): boolean => /^'?(\d{1,4}[-/.]\w+[-/.]\d|(19|20)\d{6})/.test(cell);
export const looksLikeClock = (cell = ''): boolean => /^\d\d?:\d\d/.test(cell);

const firstCells = ({ names, rows }: Table): string[] => rows[0].cells.slice(0, names.length);

function dayOfYear(year: string, day: string): string {
  const time = utcDate(Number(year), 1, 1) + (Number(day) - 1) * DAY;
  return Number.isInteger(Number(day)) && new Date(time).getUTCFullYear() === Number(year)
    ? formatDay(time)
    : `${year} day ${day}`;
}

interface Part {
  readonly columns: readonly number[];
  readonly text: (cells: readonly string[]) => string;
  readonly order?: DateOrder;
}

/** The column of each kind, or −1. */
type Found = Record<Kind, number>;

function findKinds({ names }: Table): Found {
  const kinds = Object.entries(NAMES).map(([kind, pattern]) => [
    kind,
    names.findIndex((name) => pattern.test(bare(name))),
  ]);
  const found = Object.fromEntries(kinds) as Found;
  // "MM" is the month beside a year or a day, and the minute after an hour.
  const isMm = (column: number): boolean => bare(names[column] ?? '') === 'mm';
  if (found.month < 0 && found.year >= 0) found.month = [found.year + 1, found.day - 1, found.day + 1].find(isMm) ?? -1;
  if (found.minute < 0 && found.hour >= 0 && isMm(found.hour + 1)) found.minute = found.hour + 1;
  if (found.month < 0 && found.dayOfYear < 0 && found.year >= 0 && found.day === found.year + 1) {
    const isLastOfDate = [found.clock, found.hour, found.minute].includes(found.day + 1);
    if (isLastOfDate) found.dayOfYear = found.day;
  }
  return found;
}

/** The first column that is of a kind by another row of the header, or as in "Start time". */
function findLoosely({ headings }: Table, kinds: readonly Kind[], taken: readonly number[]): number {
  const isOfKind = (heading: string): boolean =>
    kinds.some((kind) => NAMES[kind].test(withoutEdgeWords(bare(heading))));
  return headings.findIndex((cells, column) => !taken.includes(column) && cells.some(isOfKind));
}

function locateDate(table: Table, found: Found, chosen?: string): Part {
  const single = (column: number): Part => ({ columns: [column], text: (cells) => cells[column] ?? '' });
  if (chosen !== undefined) return single(namedColumn(table, chosen));
  const { stamp, date, clock, year, month, day, dayOfYear: doy } = found;
  if (stamp >= 0 || date >= 0) return single(stamp >= 0 ? stamp : date);
  if (year >= 0 && month >= 0 && day >= 0) {
    const text = (cells: readonly string[]): string => `${cells[year]}-${cells[month]}-${cells[day]}`;
    return { columns: [year, month, day, doy], text, order: 'ymd' };
  }
  if (year >= 0 && doy >= 0) return { columns: [year, doy], text: (cells) => dayOfYear(cells[year], cells[doy]) };
  const first = firstCells(table);
  const isWhole = clock >= 0 && !looksLikeClock(first[clock]) && !/^\d{1,4}([.,]\d+)?( \w+)?$/.test(first[clock] ?? '');
  const column = [
    isWhole ? clock : -1,
    first.findIndex(looksLikeDate),
    findLoosely(table, ['stamp', 'date', 'clock'], []),
  ].find((each) => each >= 0);
  if (column !== undefined) return single(column);
  throw new InputError(
    `has no time column among ${quoteAll(table.names)}; set time_column (--time-column), ` +
      'or name the columns with names (--names)',
  );
}

/** The time of day, where the date's column does not hold it. */
function locateClock(table: Table, found: Found, taken: readonly number[]): Part | undefined {
  const { minute, second } = found;
  const isFree = (column: number): boolean => column >= 0 && !taken.includes(column);
  const first = firstCells(table);
  const single = (column: number, holds: Holds): Part => {
    const all = table.rows.map(({ cells }) => cells[column] ?? '');
    const read = clockReader(all, /hh:?mm|hr ?mn/i.test(table.headings[column].join()) ? 'hhmm' : holds);
    return { columns: [column], text: (cells) => read(cells[column] ?? '') };
  };
  const inParts = (hour: number): Part => {
    const padded = (cell = '0'): string => cell.padStart(2, '0');
    const text = (cells: readonly string[]): string =>
      `${cells[hour]}:${padded(cells[minute])}:${padded(cells[second])}`;
    return { columns: [hour, minute, second], text };
  };
  const clock = [found.clock, first.findIndex(looksLikeClock)].find(isFree);
  if (clock !== undefined)
    return minute === clock + 1 && /^\d\d?$/.test(first[clock]) ? inParts(clock) : single(clock, 'any');
  if (found.hour >= 0) return minute >= 0 ? inParts(found.hour) : single(found.hour, 'hours');
  const other = findLoosely(table, ['clock', 'hour'], taken);
  if (other >= 0) return single(other, 'any');
  return minute >= 0 ? single(minute, 'minutes') : undefined;
}

const MIDNIGHT = / 0?0:00(:00)?$/;

function locate(table: Table, chosen?: string): Part {
  const found = findKinds(table);
  const date = locateDate(table, found, chosen);
  const dates = table.rows.slice(0, 50).map(({ cells }) => date.text(cells));
  const hasClock = dates.slice(0, 5).some((text) => /\d:\d\d|^\d{10}|^\d{5}[.,]\d|[ T]\d\d?[h.]\d\d$/.test(text));
  // A spreadsheet writes midnight after a date that has no time.
  const isAtMidnight = (row: Row): boolean => MIDNIGHT.test(date.text(row.cells));
  // A hundred inverters may share the first stamp, and a footer has none.
  const isTimed = (row: Row): boolean => /\d:\d\d/.test(date.text(row.cells)) && !isAtMidnight(row);
  const isDateOnly = !hasClock || (table.rows.slice(0, 50).every(isAtMidnight) && !table.rows.some(isTimed));
  const clock = isDateOnly ? locateClock(withoutFooter(table, date.columns[0]), found, date.columns) : undefined;
  if (clock) {
    const text = (cells: readonly string[]): string => `${date.text(cells).replace(MIDNIGHT, '')} ${clock.text(cells)}`;
    return { ...date, columns: [...date.columns, ...clock.columns], text };
  }
  // A day's new file may have only its first stamp so far, once for each device.
  const isFirstStamp = isDateOnly && hasClock && new Set(table.rows.map(({ cells }) => date.text(cells))).size === 1;
  if (isDateOnly && !isFirstStamp && new Set(dates).size < dates.length / 2) {
    throw new InputError(
      `has dates, but no time of day among ${quoteAll(table.names)}; name the columns with names (--names)`,
    );
  }
  return date;
}

/** Some exports give each stamp's zone, such as "MDT", a column of its own. */
function withZoneColumn({ names, rows }: Table, part: Part): Part {
  const column = names.findIndex((name) => /^(time ?zone|zone|tz( cd)?|zeitzone)$/.test(bare(name)));
  const first = rows[0].cells;
  const hasOwn = /(Z|[-+]\d\d:?\d\d|[A-Z]{3})$|^\d{10}/.test(part.text(first));
  if (column < 0 || hasOwn || offsetsOf(first[column] ?? '').length === 0) return part;
  return { ...part, text: (cells) => `${part.text(cells)} ${cells[column] ?? ''}`.trim() };
}

/** The columns that are named for a part of a date or a time, and so hold no measurement. */
export function timeParts(table: Table): number[] {
  const { year, month, day, dayOfYear, hour, minute, second } = findKinds(table);
  return [year, month, day, dayOfYear, hour, minute, second].filter((column) => column >= 0);
}

const ORDERS: readonly [DateOrder, RegExp][] = [
  ['dmy', /dd\W?mm\W?yy|tt\W?mm\W?jj|(dd|jj)\W?mm\W?aa/i],
  ['mdy', /mm\W?dd\W?yy/i],
  ['ymd', /yy\W?mm\W?dd|jj\W?mm\W?tt/i],
];

/** Finds the date and time in one column, two, or one for each part. */
export function findTimeColumns(table: Table, chosen?: string): TimeColumns {
  const part = withZoneColumn(table, locate(table, chosen));
  const columns = part.columns.filter((column) => column >= 0);
  const heading = columns.flatMap((column) => table.headings[column]).join(' ');
  // A spreadsheet may have saved the dates as "14-Jun-24" under a heading that tells of their old form.
  const isRewritten = hasShortYearByName(part.text(table.rows[0].cells));
  const stated = isRewritten ? undefined : ORDERS.find(([, pattern]) => pattern.test(heading))?.[0];
  return { columns, text: ({ cells }) => part.text(cells), order: part.order ?? stated };
}
