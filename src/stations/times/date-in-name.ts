import { unique } from '../../base/collections.js';
import { InputError, quote } from '../../base/errors.js';
import { formatDay } from '../../base/time.js';
import { type DateOrder, parseDate } from '../../text/dates.js';
import { cellText } from '../../text/rows.js';
import type { Table } from '../../text/table.js';
import { looksLikeDate, timeParts } from './time-columns.js';

const YEAR_FIRST = /(?<!\d)((?:19|20)\d\d)([-_./\\ ]?)(\d\d)\2(\d\d)(?!\d)/g;
const YEAR_LAST = /(?<!\d)(\d\d)([-_. ])(\d\d)\2((?:19|20)\d\d)(?!\d)/g;
const CLOCK_ALONE = /^\d\d?:\d\d(:\d\d)?( ?[ap]m)?( ?[-–] ?\d\d?:\d\d(:\d\d)?)?$/i;

/** Every day that a name may stand for. */
function daysIn(name: string, order: DateOrder | undefined): number[] {
  const yearFirst = [...name.matchAll(YEAR_FIRST)].map(([, y, , m, d]) => parseDate(`${y}-${m}-${d}`, 'ymd'));
  const yearLast = [...name.matchAll(YEAR_LAST)].flatMap(([, a, mark, b, y]) => {
    // No locale writes the month first with dots.
    const orders = order && order !== 'ymd' ? [order] : mark === '.' ? ['dmy' as const] : (['dmy', 'mdy'] as const);
    return orders.map((each) => parseDate(`${a}-${b}-${y}`, each));
  });
  return unique([...yearFirst, ...yearLast].filter(Number.isFinite));
}

/** Where rows have a time of day and no date, the table with the date of its file's name, or else of its folders. */
export function withDateFromName(table: Table, path: string | undefined, order?: DateOrder): Table {
  const first = table.rows[0].cells.map(cellText);
  const column = first.findIndex((cell) => CLOCK_ALONE.test(cell));
  const hasDate = (cell: string): boolean =>
    looksLikeDate(cell) || /\d.*\p{L}{3}.*\d\d|\p{L}{3}.* \d+,? \d{4}/u.test(cell);
  const namesDate = table.names.some((name) => /^\W*(date|datum|fecha|data)\W*$/i.test(name));
  if (path === undefined || column < 0 || first.some(hasDate) || timeParts(table).length > 1) return table;
  if (namesDate && !first.every((cell, i) => i === column || !/dat|fecha/i.test(table.names[i]) || cell === ''))
    return table;

  const name = path.split(/[\\/]/).at(-1) ?? path;
  const inName = daysIn(name, order);
  const days = inName.length > 0 ? inName : daysIn(path.split(/[\\/]/).slice(-4).join('/'), order);
  if (days.length === 0) return table;
  if (days.length > 1)
    throw new InputError(
      `its rows have no date, and its name ${quote(name)} could mean ${days.map(formatDay).join(' or ')}; ` +
        'set date_order (--date-order), or leave one date in the name',
    );
  const dated = (cell: string): string =>
    /^\d/.test(cellText(cell)) ? `${formatDay(days[0])} ${cellText(cell)}` : cell;
  const rows = table.rows.map(({ line, cells }) => ({
    line,
    cells: cells.map((c, i) => (i === column ? dated(c) : c)),
  }));
  return { ...table, rows };
}
