import { InputError, quote, quoteAll } from '../../src/base/errors.js';
import { isTimeName } from '../../src/stations/times/time-columns.js';
import { type DecimalMark, isMissingCode, type NumberReader, numberReaders } from '../../src/text/numbers.js';
import {
  columnOf,
  dateColumnOf,
  isNumeric,
  labelsOf,
  type NamedColumns,
  numericRows,
  textColumnsNote,
  withoutTotals,
} from '../../src/text/numeric-table.js';
import { findColumn, readTable, type Table } from '../../src/text/table.js';

export interface FieldOptions {
  readonly decimal?: DecimalMark;
  /** Columns that are no points. */
  readonly ignore?: readonly string[];
}

/** A first column that only ever rises, or falls, is a clock or a row number, whatever its name. */
function isCounter({ rows }: Table, read: NumberReader): boolean {
  const values = rows.map((row) => read(row) ?? NaN);
  const steps = values.slice(1).map((value, i) => value - values[i]);
  return steps.length > 0 && (steps.every((step) => step > 0) || steps.every((step) => step < 0));
}

function ignoredColumns(table: Table, names: readonly string[]): number[] {
  return names.map((name) => {
    const column = findColumn(table, name);
    if (column >= 0) return column;
    throw new InputError(`has no column ${quote(name)} to ignore; its columns are ${quoteAll(table.names)}`);
  });
}

/** A table with a column for each point and a row for each time. What is no point, and empty rows, are left out. */
export function readFieldTable(text: string, { decimal, ignore = [] }: FieldOptions = {}): NamedColumns {
  const whole = readTable(text, (name) => isTimeName(name) || ignore.includes(name));
  const notes: string[] = [];
  const table = withoutTotals(whole, notes);
  const dates = dateColumnOf(table);
  const ignored = ignoredColumns(table, ignore);
  const all = table.names.map((_, i) => i);
  const readers = numberReaders(table, all, decimal);
  const wanted = all.filter((i) => !ignored.includes(i));
  const named = wanted.filter((i) => isTimeName(table.names[i]));
  const numeric = wanted.filter((i) => !named.includes(i) && isNumeric(table, readers, i));
  const points = numeric.filter((i) => i > 0 || !isCounter(table, readers[i]));
  if (points.length < 2)
    throw new InputError(
      `needs a numeric column for each point, and at least two; its columns are ${quoteAll(table.names)}`,
    );

  const read = numericRows(table, readers, points).map((row) => ({
    ...row,
    values: row.values.map((value) => (isMissingCode(value) ? NaN : value)),
  }));
  const rows = read.filter(({ values }) => values.some(Number.isFinite));
  const others = all.filter((i) => !points.includes(i));
  const left = others.filter((i) => i !== dates && !ignored.includes(i));
  const namesOf = (columns: readonly number[]): string[] => columns.map((i) => table.names[i]).filter(Boolean);
  const clocks = namesOf(left.filter((i) => isNumeric(table, readers, i)));
  const texts = namesOf(left.filter((i) => !named.includes(i) && !numeric.includes(i)));
  const unnamed = left.filter((i) => i > 0 && table.names[i] === '' && rows.some(({ cells }) => cells[i]));
  const gaps = rows.filter(({ values }) => values.some(Number.isNaN)).length;

  if (clocks.length > 0) notes.push(`left out columns that seem to count time or rows: ${quoteAll(clocks)}`);
  if (texts.length > 0) notes.push(textColumnsNote(texts));
  if (unnamed.length > 0) notes.push(`left out column(s) ${unnamed.map((i) => i + 1).join(', ')}, for want of a name`);
  if (rows.length < read.length) notes.push(`left out ${read.length - rows.length} row(s) with no value`);
  if (gaps > 0) notes.push(`${gaps} row(s) have a missing value, which is not scored`);
  return {
    names: namesOf(points),
    columns: points.map((_, place) => columnOf(rows, place)),
    lines: rows.map(({ line }) => line),
    labels: labelsOf(table, rows, others),
    notes,
  };
}
