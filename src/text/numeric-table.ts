import { InputError, quote, quoteAll } from '../base/errors.js';
import { type DecimalMark, notANumber, type NumberReader, numberReaders } from './numbers.js';
import type { Row } from './rows.js';
import { checkWidth, findColumn, noSuchColumn, readRows, readTable, type Table, withoutFooter } from './table.js';

/** Numeric columns, in which a missing value is NaN. */
export interface NamedColumns {
  readonly names: readonly string[];
  readonly columns: readonly Float64Array[];
  /** The line of the file that each row is on. */
  readonly lines: readonly number[];
  /** The columns of text, such as the time. */
  readonly labels: readonly { readonly name: string; readonly cells: readonly string[] }[];
  readonly notes: readonly string[];
}

export interface NumericTable extends NamedColumns {
  readonly target: Float64Array;
}

export interface NumericRow extends Row {
  readonly values: Float64Array;
}

const ROWS_TO_JUDGE = 500;

/** Whether a column has a name, and no more text than numbers. */
export function isNumeric(table: Table, readers: readonly NumberReader[], column: number): boolean {
  const values = table.rows.slice(0, ROWS_TO_JUDGE).map(readers[column]);
  const texts = values.filter((value) => value === undefined).length;
  return table.names[column] !== '' && texts <= values.filter(Number.isFinite).length;
}

/** Every row with its values in these columns. Text in one of them is an error, and so is a name that two share. */
export function numericRows(table: Table, readers: readonly NumberReader[], columns: readonly number[]): NumericRow[] {
  for (const column of columns) findColumn(table, table.names[column]);
  return readRows(table.rows, 0, [], (row) => {
    checkWidth(table, row);
    return { ...row, values: Float64Array.from(columns, (i) => readers[i](row) ?? notANumber(table, row, i)) };
  });
}

export const columnOf = (rows: readonly NumericRow[], place: number): Float64Array =>
  Float64Array.from(rows, ({ values }) => values[place]);

export const labelsOf = (table: Table, rows: readonly Row[], columns: readonly number[]): NamedColumns['labels'] =>
  columns.map((i) => ({ name: table.names[i], cells: rows.map(({ cells }) => cells[i] ?? '') }));

export const textColumnsNote = (names: readonly string[]): string =>
  `left out columns that are not numeric: ${quoteAll(names)}`;

const DATE = /^'?\d{1,4}[-/.]\w+[-/.]\d/;

/** −1 if there is none. */
export const dateColumnOf = ({ rows }: Table): number => rows[0].cells.findIndex((cell) => DATE.test(cell));

/** In a table with dates, closing rows without one are totals or means, and no observations. */
export function withoutTotals(table: Table, notes: string[]): Table {
  const dates = dateColumnOf(table);
  const dated = dates < 0 ? table : withoutFooter(table, dates);
  const first = table.rows.at(dated.rows.length);
  if (first) notes.push(`left out the rows from line ${first.line}, which have no date`);
  return dated;
}

/** The numeric columns of any table. Closing totals, rows without a target and columns of text are left out and noted. */
export function readNumericTable(text: string, targetName: string, decimal?: DecimalMark): NumericTable {
  const notes: string[] = [];
  const whole = readTable(text, (name) => name.toLowerCase() === targetName.toLowerCase());
  const table = withoutTotals(whole, notes);
  const target = findColumn(table, targetName);
  if (target < 0) throw new InputError(noSuchColumn(targetName, table.names));
  const all = table.names.map((_, i) => i);
  const readers = numberReaders(table, all, decimal);
  const inputs = all.filter((i) => i !== target && isNumeric(table, readers, i));
  if (inputs.length === 0) throw new InputError(`has no numeric column beside ${quote(targetName)}`);

  const rows = numericRows(table, readers, [target, ...inputs]).filter(({ values }) => !Number.isNaN(values[0]));
  const others = all.filter((i) => i !== target && !inputs.includes(i));
  const left = others.map((i) => table.names[i]).filter((name) => name !== '');
  const gaps = rows.filter(({ values }) => values.some(Number.isNaN)).length;
  if (gaps > 0) notes.push(`${gaps} row(s) have a missing value, which counts as its column's mean`);
  if (left.length > 0) notes.push(textColumnsNote(left));
  if (rows.length < table.rows.length) notes.push(`left out ${table.rows.length - rows.length} row(s) with no target`);
  return {
    names: inputs.map((i) => table.names[i]),
    columns: inputs.map((_, j) => columnOf(rows, j + 1)),
    target: columnOf(rows, 0),
    lines: rows.map(({ line }) => line),
    labels: labelsOf(table, rows, others).filter(({ cells }) => cells.some((cell) => cell !== '')),
    notes,
  };
}
