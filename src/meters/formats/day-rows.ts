import { InputError } from '../../base/errors.js';
import { gapsBetween } from '../../base/numbers.js';
import { DAY, formatTime, HOUR, MINUTE } from '../../base/time.js';
import { type Layout, topLines } from '../../stations/formats/format.js';
import { looksLikeDate } from '../../stations/times/time-columns.js';
import { filledCells, isComment } from '../../text/header.js';
import { cellText, type Row, splitRows } from '../../text/rows.js';
import { namedTable } from '../../text/table.js';
import type { MeterFileSettings } from '../settings.js';
import { clockText, dayFinder, NUMBERED_STEPS } from './numbered-periods.js';

const TOP_LINES = 50;
const LEAST_COLUMNS = 8;
const CLOCK = /(?<![\d:])(\d\d?):(\d\d)(?::\d\d)?(?: ?([ap])m)?/gi;
/** Like "7", "H07", "HE 7" or "kWh_7". */
const NUMBERED = /^(h|he|hh|hr|hour|hora|ora|q|qh|i|int|interval|p|per|period|sp|[km]?wh?)?[ _]?(\d{1,3})$/i;

/** The columns of a day's intervals. */
interface Intervals {
  readonly columns: readonly number[];
  /** Each one's stamp, as the time since midnight. */
  readonly times: readonly number[];
  readonly label?: 'start' | 'end';
  /** Set where they are counted from midnight, whatever the clocks do. */
  readonly countedStep?: number;
}

/** Also with its month's name, or as a spreadsheet's day number. */
const isDate = (cell = ''): boolean =>
  (looksLikeDate(cell) && !/^\d{9}/.test(cell)) || /^4\d{4}$|\p{L}{3}\.?,? (\d\d?,? )?\d{4}$/u.test(cell);

const clocksIn = (cell: string): number[] =>
  [...cell.matchAll(CLOCK)].map(([, hour, minute, half]) => {
    const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
    return hours * HOUR + Number(minute) * MINUTE;
  });

function clockColumns(cells: readonly string[], given: MeterFileSettings['label']): Intervals | undefined {
  const columns = cells.flatMap((cell, i) => (!looksLikeDate(cell) && clocksIn(cell).length > 0 ? i : []));
  const times = columns.map((column, i) => clocksIn(cells[column])[0] || (i === columns.length - 1 ? DAY : 0));
  if (columns.length < LEAST_COLUMNS || gapsBetween(times).some((gap) => gap <= 0)) return undefined;
  if (columns.every((column) => clocksIn(cells[column]).length === 2)) return { columns, times, label: 'start' };
  const isWhole = times.length * (times[1] - times[0]) === DAY;
  return { columns, times, label: given || !isWhole ? undefined : times[0] === 0 ? 'start' : 'end' };
}

function numberedColumns(cells: readonly string[]): Intervals | undefined {
  const columns = cells.flatMap((cell, i) => (NUMBERED.test(cell) ? i : []));
  const step = NUMBERED_STEPS.find((each) => [DAY, DAY + HOUR].includes(each * columns.length));
  const numbers = columns.map((column) => Number(NUMBERED.exec(cells[column])?.[2]));
  // A column of times shows that these are inverters.
  const hasClock = cells.some((cell) => /time|zeit|stamp/i.test(cell));
  if (!step || hasClock || numbers[0] > 1 || gapsBetween(numbers).some((gap) => gap !== 1)) return undefined;
  return { columns, times: columns.map((_, i) => (i + 1) * step), label: 'end', countedStep: step };
}

/** The stamps of a day's intervals. Counted ones run on through a change of the clocks, so they are given in UTC. */
function stampsOf(date: string, filled: number, intervals: Intervals, dayOf: ReturnType<typeof dayFinder>): string[] {
  const { times, countedStep } = intervals;
  const day = countedStep ? dayOf(date) : undefined;
  const hasLongDay = times[times.length - 1] > DAY;
  if (day && countedStep && day.length !== DAY && (hasLongDay || filled * countedStep === day.length))
    return times.filter((time) => time <= day.length).map((time) => formatTime(day.start + time));
  return times.filter((time) => time <= DAY).map((time) => `${date} ${clockText(time)}`);
}

/** A row for each day and a column for each of its intervals, as a table with a row for each interval. */
export function dayRows(text: string, settings: MeterFileSettings): Layout | undefined {
  const intervalsIn = ({ cells }: Row): Intervals | undefined =>
    clockColumns(cells.map(cellText), settings.label) ?? numberedColumns(cells);
  if (settings.names || !splitRows(topLines(text, TOP_LINES).join('\n')).rows.some(intervalsIn)) return undefined;
  const { rows: all, delimiter } = splitRows(text);
  const header = all.find(intervalsIn);
  const intervals = header && intervalsIn(header);
  if (!intervals) return undefined;
  const body = all.filter(
    (row) => row.line > header.line && !isComment(row) && row.cells.join() !== header.cells.join(),
  );
  const others = [...header.cells.keys()].filter((column) => !intervals.columns.includes(column));
  const dated = others.filter((column) => body.slice(0, TOP_LINES).some(({ cells }) => isDate(cells[column])));
  const isNamed = (column: number): boolean =>
    header.cells[column] === settings.timeColumn || /dat|day|tag|fecha/i.test(header.cells[column]);
  const dateColumn = dated.find(isNamed) ?? dated.at(0);
  if (dateColumn === undefined) throw new InputError(`line ${header.line}: has times of day, but no column of dates`);
  const dates = body.map(({ cells }) => cellText(cells[dateColumn] ?? '').replace(/[ T]0?0:00(:00)?$/, ''));
  const days = dates.filter((date) => isDate(date));
  // Numbered columns beside a time of day are inverters.
  if (days.some((date) => /\d:\d\d/.test(date))) return undefined;

  const dayOf = dayFinder(days, settings);
  const kept = others.filter(
    (column) => column !== dateColumn && !/\b(total|summe?|gesamt)\b/i.test(header.cells[column]),
  );
  const rows = body.flatMap(({ line, cells }, i): Row[] => {
    const rest = kept.map((column) => cells[column] ?? '');
    const isMisshapen = cells.slice(header.cells.length).some(Boolean);
    if (!isDate(dates[i]) || isMisshapen) return [{ line, cells: [dates[i], ...cells.filter(Boolean)] }];
    const values = intervals.columns.map((column) => cells[column] ?? '');
    const stamps = stampsOf(dates[i], values.findLastIndex(Boolean) + 1, intervals, dayOf);
    return stamps.flatMap((stamp, j) => (values[j] === '' ? [] : { line, cells: [stamp, values[j], ...rest] }));
  });
  if (rows.length === 0) throw new InputError(`has a header (line ${header.line}) but no rows of data`);
  const column = settings.column?.[0] ?? 'value';
  const table = namedTable(
    [settings.timeColumn ?? 'timestamp', column, ...kept.map((each) => header.cells[each])],
    rows,
    delimiter,
  );
  const unitWords = [header.cells[intervals.columns[0]].replace(/[\d:]+/g, ' '), header.cells[dateColumn]];
  return {
    format: 'a row for each day',
    column,
    label: intervals.label,
    isLabelFixed: intervals.label !== undefined,
    table: {
      ...table,
      headings: table.headings.with(1, [column, ...unitWords]),
      preamble: all.filter(({ line }) => line < header.line).map((row) => filledCells(row).join(delimiter)),
      headerLine: header.line,
    },
  };
}
