import { DateTime } from 'luxon';
import { InputError, quote } from '../../base/errors.js';
import { DAY, formatTime, HOUR, MINUTE } from '../../base/time.js';
import type { Layout } from '../../stations/formats/format.js';
import { looksLikeDate } from '../../stations/times/time-columns.js';
import { wordsOf } from '../../stations/values/column-names.js';
import { stampParser } from '../../text/stamps.js';
import { parseZone } from '../../text/zones.js';
import type { MeterFileSettings } from '../settings.js';

/** The steps whose intervals are numbered through the day. A day on which the clocks go back has an hour more of them. */
export const NUMBERED_STEPS = [60, 30, 15, 10, 5].map((minutes) => minutes * MINUTE);

/** Gives the UTC span of each of some local dates. Undefined where the zone is not known. */
export function dayFinder(
  dates: readonly string[],
  { timezone, dateOrder }: MeterFileSettings,
): (date: string) => { start: number; length: number } | undefined {
  let parse: ReturnType<typeof stampParser> | undefined;
  return (date) => {
    if (timezone === undefined) return undefined;
    parse ??= stampParser(dates, 'date_order (--date-order)', dateOrder);
    const start = DateTime.fromMillis(parse(date).wall, { zone: 'utc' }).setZone(parseZone(timezone), {
      keepLocalTime: true,
    });
    return { start: start.toMillis(), length: start.plus({ days: 1 }).toMillis() - start.toMillis() };
  };
}

export const clockText = (time: number): string => (time === DAY ? '24:00' : formatTime(time).slice(11, 16));

const PERIOD = /^((settlement|trading) )?(period|interval|sp|ptu|isp)( (no|nr|number|id))?$/;
/** Britain's market, which gave them the name, settles by the half hour. */
const SETTLEMENT_STEP = 30 * MINUTE;

/** Where rows have a date and the number of their period, which counts from midnight, the table with its end instead. */
export function withPeriodsTimed(layout: Layout, settings: MeterFileSettings): Layout {
  const { table } = layout;
  const [first] = table.rows;
  const period = table.names.findIndex((name, i) => PERIOD.test(wordsOf(name)) && /^\d{1,3}$/.test(first.cells[i]));
  const date = first.cells.findIndex((cell) => looksLikeDate(cell) && cell.length <= 'yyyy-mm-dd'.length);
  if (period < 0 || date < 0 || first.cells.some((cell) => /\d:\d\d/.test(cell))) return layout;

  const dated = table.rows.filter(({ cells }) => looksLikeDate(cells[date]) && Number(cells[period]) > 0);
  const last = dated.reduce((most, { cells }) => Math.max(most, Number(cells[period])), 0);
  // The morning of a day of short periods would pass for a whole day of longer ones.
  const isWhole = new Set(dated.map(({ cells }) => cells[date])).size > 1;
  const counted = isWhole ? NUMBERED_STEPS.find((each) => [DAY, DAY + HOUR].includes(each * last)) : undefined;
  const step = settings.step ?? counted ?? (/settlement/i.test(table.names[period]) ? SETTLEMENT_STEP : undefined);
  if (step === undefined || last * step > DAY + HOUR)
    throw new InputError(
      `column ${quote(table.names[period])} numbers each day's periods; set step (--step) to their length`,
    );

  const dayOf = dayFinder(
    dated.map(({ cells }) => cells[date]),
    settings,
  );
  const timed = new Set(dated);
  const rows = table.rows.map((row) => {
    if (!timed.has(row)) return row;
    const [day, end] = [row.cells[date], Number(row.cells[period]) * step];
    const span = dayOf(day);
    const stamp = span && span.length !== DAY ? formatTime(span.start + end) : `${day} ${clockText(end)}`;
    return { ...row, cells: row.cells.with(date, stamp).with(period, '') };
  });
  const names = table.names.with(date, settings.timeColumn ?? 'timestamp');
  const ignored = [...(layout.ignored ?? []), names[period]];
  return { ...layout, ignored, step, label: 'end', isLabelFixed: true, table: { ...table, names, rows } };
}
