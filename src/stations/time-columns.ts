import { InputError, quote, quoteAll } from '../base/errors.js';
import { DAY, formatDay, utcDate } from '../base/time.js';
import type { Row } from '../text/rows.js';
import type { DateOrder } from '../text/stamps.js';
import { findColumn, type Table } from '../text/table.js';

export interface TimeColumns {
  readonly columns: readonly number[];
  /** A row's date and time as one text. */
  readonly text: (row: Row) => string;
  /** What the header says, if anything. */
  readonly order?: DateOrder;
  readonly timezone?: string;
}

const NAMES = {
  stamp:
    /^(date ?(and )?time|time ?stamp|ts|mess datum|zeitstempel|fecha (y )?hora|horodatage|epoch|unix( ?time)?|period (start|end)|utc|valid time)$/,
  date: /^(date|datum|fecha|data)$/,
  clock: /^(time|zeit|uhrzeit|hora|heure|ora|tijd|hhmm)$/,
  year: /^(year|yr|yyyy)$/,
  month: /^(month|mo)$/,
  day: /^(day|dy|dd)$/,
  dayOfYear: /^(doy|day of year|jday)$/,
  hour: /^(hour|hr|hh)$/,
  minute: /^(minute|min)$/,
  second: /^(second|sec)$/,
};

const bare = (name: string): string =>
  name
    .toLowerCase()
    .replace(/[([].*/, '')
    .replace(/[\s_/.-]+/g, ' ')
    .replace(/^local | (utc|gmt|local)\b.*/g, '')
    .trim();

export const isTimeName = (name: string): boolean => Object.values(NAMES).some((pattern) => pattern.test(bare(name)));

const looksLikeDate = (cell = ''): boolean => /^'?(\d{1,4}[-/.]\w+[-/.]\d|(19|20)\d{6})/.test(cell);
const looksLikeClock = (cell = ''): boolean => /^\d\d?:\d\d/.test(cell);

/** HHMM, with or without its leading zeros, becomes HH:MM. */
const withColon = (cell: string): string =>
  /^\d{1,4}$/.test(cell) ? cell.padStart(4, '0').replace(/(?=..$)/, ':') : cell;

function dayOfYear(year: string, day: string): string {
  const time = utcDate(Number(year), 1, 1) + (Number(day) - 1) * DAY;
  return Number.isInteger(Number(day)) && new Date(time).getUTCFullYear() === Number(year)
    ? formatDay(time)
    : `${year} day ${day}`;
}

type Part = { readonly columns: readonly number[]; readonly text: (cells: readonly string[]) => string };

function locate(table: Table, chosen?: string): Part {
  const find = (kind: keyof typeof NAMES): number => table.names.findIndex((name) => NAMES[kind].test(bare(name)));
  const first = table.rows[0].cells;
  const single = (column: number): Part => ({ columns: [column], text: (cells) => cells[column] });
  const [year, month, day, doy, hour, minute, second] = (
    ['year', 'month', 'day', 'dayOfYear', 'hour', 'minute', 'second'] as const
  ).map(find);

  const named = chosen === undefined ? undefined : findColumn(table, chosen);
  if (named === -1)
    throw new InputError(`has no column ${quote(chosen ?? '')}; its columns are ${quoteAll(table.names)}`);
  const dated = named ?? [find('stamp'), find('date')].find((column) => column >= 0);
  let date: Part | undefined = dated === undefined ? undefined : single(dated);
  if (!date && year >= 0 && month >= 0 && day >= 0) {
    date = { columns: [year, month, day, doy], text: (cells) => `${cells[year]}-${cells[month]}-${cells[day]}` };
  } else if (!date && year >= 0 && doy >= 0) {
    date = { columns: [year, doy], text: (cells) => dayOfYear(cells[year], cells[doy]) };
  } else if (!date) {
    const clock = find('clock');
    const column = clock >= 0 && !looksLikeClock(first[clock]) ? clock : first.findIndex(looksLikeDate);
    if (column < 0) throw new InputError(`has no time column among ${quoteAll(table.names)}; set time_column`);
    date = single(column);
  }

  const { columns, text } = date;
  const hasClock = table.rows.slice(0, 5).some(({ cells }) => /\d:\d\d|^\d{10}/.test(text(cells) ?? ''));
  const clock = [find('clock'), first.findIndex(looksLikeClock)].find(
    (column) => column >= 0 && !columns.includes(column),
  );
  if (
    clock !== undefined &&
    (!hasClock || table.rows.slice(0, 50).every(({ cells }) => / 0?0:00(:00)?$/.test(text(cells) ?? '')))
  ) {
    // Whole numbers that never pass 24 are hours, not HHMM.
    const hours =
      table.rows.length > 25 &&
      table.rows.every(({ cells }) => /^\d\d?$/.test(cells[clock]) && Number(cells[clock]) <= 24);
    const time = (cell: string): string => (hours ? `${cell}:00` : withColon(cell));
    return {
      columns: [...columns, clock],
      text: (cells) => `${text(cells)?.replace(/ 0?0:00(:00)?$/, '')} ${time(cells[clock] ?? '')}`,
    };
  }
  if (hasClock || hour < 0) return { columns: [...columns, year, month, day, doy, hour, minute, second], text };
  const padded = (cell = '0'): string => cell.padStart(2, '0');
  return {
    columns: [...columns, hour, minute, second],
    text: (cells) => `${text(cells)} ${cells[hour]}:${padded(cells[minute])}:${padded(cells[second])}`,
  };
}

/** Finds the date and time in one column, two, or one for each part. */
export function findTimeColumns(table: Table, chosen?: string): TimeColumns {
  const part = locate(table, chosen);
  const columns = part.columns.filter((column) => column >= 0);
  const heading = columns.map((column) => `${table.names[column]} ${table.units[column] ?? ''}`).join(' ');
  return {
    columns,
    text: ({ cells }) => part.text(cells) ?? '',
    order: /dd\W?mm\W?yy/i.test(heading) ? 'dmy' : /mm\W?dd\W?yy/i.test(heading) ? 'mdy' : undefined,
    timezone: /(?<![a-z])(?:UTC|GMT)(?: ?[-+] ?\d\d?(?:[:.]?\d+)?)?(?![a-z])/i.exec(heading)?.[0].replaceAll(' ', ''),
  };
}
