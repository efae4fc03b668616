import { InputError } from '../base/errors.js';
import { mean } from '../base/numbers.js';
import { formatDuration, formatTime, HOUR } from '../base/time.js';
import type { Label } from '../solar/clear-sky.js';
import { type DecimalMark, isMissingCode, notANumber, numberReaders } from '../text/numbers.js';
import { type DateOrder, type Stamp, stampParser } from '../text/stamps.js';
import { checkWidth, readRows, readTable, withoutFooter } from '../text/table.js';
import { parseZone, toUtc } from '../text/zones.js';
import { dwd } from './formats/dwd.js';
import type { Layout } from './formats/format.js';
import { midc } from './formats/midc.js';
import { surfrad } from './formats/surfrad.js';
import { toa5 } from './formats/toa5.js';
import { findGhiColumn, statedUnit } from './ghi-column.js';
import { localSteps, type Sample, usualStep } from './sample.js';
import { findTimeColumns, isTimeName } from './time-columns.js';
import { isEnergy, toWatts, type Unit } from './units.js';

export interface StationSettings {
  readonly column?: string;
  readonly timeColumn?: string;
  readonly timezone?: string;
  readonly label?: Label;
  readonly unit?: Unit;
  readonly step?: number;
  readonly dateOrder?: DateOrder;
  readonly decimal?: DecimalMark;
  readonly missing?: readonly number[];
}

export interface StationFile {
  /** In time order, one for each stamp. */
  readonly samples: readonly Sample[];
  readonly detected: { format: string; column: string; unit: Unit; timezone: string; label: Label; step: number };
  readonly notes: readonly string[];
}

type Reading = Stamp & Omit<Sample, 'time' | 'label'> & { readonly line: number };

/** As `column`: the site has a power meter, and no level pyranometer. */
export const NO_COLUMN = 'none';

const GARBLED_SHARE = 0.01;
const COUNTERS = /^(|unnamed.*|record|index|id|row)$/i;

const layoutOf = (text: string, { timeColumn }: StationSettings): Layout =>
  toa5(text) ??
  dwd(text) ??
  midc(text) ??
  surfrad(text) ?? {
    format: 'delimited text',
    table: readTable(text, (name) => name === timeColumn || isTimeName(name)),
  };

function isNewestFirst(readings: readonly Stamp[]): boolean {
  return readings.reduce((lead, { wall }, i) => lead + Math.sign(wall - (readings[i - 1]?.wall ?? wall)), 0) < 0;
}

/** Of rows with one stamp, the last in the file that has a value wins: that is how loggers correct themselves. */
function oneForEachTime(
  readings: readonly Reading[],
  times: readonly number[],
  notes: string[],
  mainValue: (reading: Reading) => number,
): [number, Reading][] {
  const kept = new Map<number, Reading>();
  const clashes: string[] = [];
  readings.forEach((reading, i) => {
    const other = kept.get(times[i]);
    if (other && Math.abs(mainValue(other) - mainValue(reading)) > 0)
      clashes.push(`lines ${other.line} and ${reading.line} differ at ${formatTime(times[i])}`);
    const wins =
      !other || Number.isNaN(mainValue(other)) || (!Number.isNaN(mainValue(reading)) && reading.line > other.line);
    if (wins) kept.set(times[i], reading);
  });
  if (clashes.length > Math.max(10, kept.size / 4)) {
    throw new InputError(
      `${clashes[0]}, as do ${clashes.length - 1} more pairs; does the file hold several sensors, or a 12-hour clock?`,
    );
  }
  const repeats = readings.length - kept.size;
  if (repeats > 0)
    notes.push(
      `${repeats} repeated time stamp(s); the later row is used${clashes.length > 0 ? ` (${clashes[0]})` : ''}`,
    );
  return [...kept].sort(([a], [b]) => a - b);
}

export function readStation(text: string, settings: StationSettings): StationFile {
  const layout = layoutOf(text, settings);
  const clock = findTimeColumns(layout.table, settings.timeColumn);
  const table = withoutFooter(layout.table, clock.columns[0]);
  const hasGhi = settings.column !== NO_COLUMN;
  const column = hasGhi ? findGhiColumn(table, settings.column ?? layout.column) : -1;
  const unit = hasGhi ? (settings.unit ?? layout.unit ?? statedUnit(table, column)) : 'W/m2';
  const label = settings.label ?? layout.label ?? 'end';
  const notes: string[] = [];

  const isExtra = (name: string, i: number): boolean =>
    i !== column &&
    !clock.columns.includes(i) &&
    !COUNTERS.test(name) &&
    !layout.ignored?.includes(name) &&
    table.names.indexOf(name) === i;
  const others = table.names.flatMap((name, i) => (isExtra(name, i) ? [i] : []));
  const [readGhi, ...readOthers] = numberReaders(table, [column, ...others], settings.decimal);
  const present = (value: number): number => (isMissingCode(value) || settings.missing?.includes(value) ? NaN : value);
  const parseStamp = stampParser(
    table.rows.map(clock.text),
    'date_order (--date-order)',
    settings.dateOrder ?? clock.order,
  );

  const cutOff =
    !text.endsWith('\n') &&
    table.rows.length > 1 &&
    (table.rows.at(-1)?.cells.length ?? 0) < (table.rows.at(-2)?.cells.length ?? 0);
  if (cutOff) notes.push(`line ${table.rows.at(-1)?.line} is unfinished and was left for later`);
  const readings = readRows(cutOff ? table.rows.slice(0, -1) : table.rows, GARBLED_SHARE, notes, (row): Reading => {
    checkWidth(table, row);
    const extras: Record<string, number> = {};
    readOthers.forEach((read, i) => {
      const value = present(read(row) ?? NaN);
      if (!Number.isNaN(value)) extras[table.names[others[i]]] = value;
    });
    const { wall, offset } = parseStamp(clock.text(row));
    const ghi = present(readGhi(row) ?? notANumber(table, row, column));
    return { wall, offset, line: row.line, ghi, extras, suspect: layout.isSuspect?.(row) ?? false };
  });

  const timezone = settings.timezone ?? layout.timezone ?? clock.timezone;
  const zoneless = readings.find(({ offset }) => offset === undefined);
  if (zoneless && !timezone) {
    throw new InputError(
      `line ${zoneless.line}: the times name no zone; set timezone (--timezone), like Europe/Madrid or UTC-5`,
    );
  }
  if (isNewestFirst(readings)) readings.reverse();
  const mainValue = ({ ghi, extras }: Reading): number => (hasGhi ? ghi : mean(Object.values(extras)));
  const timed = oneForEachTime(readings, toUtc(readings, parseZone(timezone ?? 'UTC')), notes, mainValue);

  const times = timed.map(([time]) => time);
  const fixedStep = settings.step ?? layout.step;
  const step = fixedStep ?? usualStep(times);
  if (step > HOUR && times.length > 3)
    throw new InputError(`has a sample every ${formatDuration(step)}; hourly or finer is needed`);
  if (isEnergy(unit) && !(step <= HOUR))
    throw new InputError(`has too few rows to tell the period of its ${unit} sums; set step`);
  const steps = fixedStep || !isEnergy(unit) ? [] : localSteps(times);
  const samples = timed.map(([time, { ghi, suspect, extras }], i): Sample => ({
    time,
    label,
    ghi: toWatts(ghi, unit, steps[i] ?? step),
    suspect,
    extras,
  }));
  const detected = {
    format: layout.format,
    column: table.names[column] ?? NO_COLUMN,
    unit,
    timezone: (zoneless && timezone) ?? 'in the stamps',
    label,
    step,
  };
  return { samples, detected, notes };
}
