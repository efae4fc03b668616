import { InputError, quote, quoteAll } from '../base/errors.js';
import { type DecimalMark, notANumber, numberReaders } from './numbers.js';
import { checkWidth, findColumn, readRows, readTable } from './table.js';

export interface NumericTable {
  readonly names: readonly string[];
  readonly columns: readonly Float64Array[];
  readonly target: Float64Array;
  readonly notes: readonly string[];
}

/** The numeric columns of any table. Rows without a target, and columns of text, are left out and noted. */
export function readNumericTable(text: string, targetName: string, decimal?: DecimalMark): NumericTable {
  const table = readTable(text, (name) => name.toLowerCase() === targetName.toLowerCase());
  const target = findColumn(table, targetName);
  if (target < 0) throw new InputError(`has no column ${quote(targetName)}; its columns are ${quoteAll(table.names)}`);
  const all = table.names.map((_, i) => i);
  const readers = numberReaders(table, all, decimal);
  const isNumeric = (i: number): boolean => {
    const values = table.rows.slice(0, 500).map(readers[i]);
    return (
      table.names[i] !== '' &&
      values.filter((value) => value === undefined).length <= values.filter(Number.isFinite).length
    );
  };
  const inputs = all.filter((i) => i !== target && isNumeric(i));
  inputs.forEach((i) => findColumn(table, table.names[i]));
  if (inputs.length === 0) throw new InputError(`has no numeric column beside ${quote(targetName)}`);

  const rows = readRows(table.rows, 0, [], (row) => {
    checkWidth(table, row);
    return Float64Array.from([target, ...inputs], (i) => readers[i](row) ?? notANumber(table, row, i));
  }).filter(([value]) => !Number.isNaN(value));
  const left = table.names.filter((name, i) => name !== '' && i !== target && !inputs.includes(i));
  const gaps = rows.filter((row) => row.some(Number.isNaN)).length;
  const notes = [
    ...(gaps > 0 ? [`${gaps} row(s) have a missing value, which counts as its column's mean`] : []),
    ...(left.length > 0 ? [`left out columns that are not numeric: ${quoteAll(left)}`] : []),
    ...(rows.length < table.rows.length ? [`left out ${table.rows.length - rows.length} row(s) with no target`] : []),
  ];
  const column = (j: number): Float64Array => Float64Array.from(rows, (row) => row[j]);
  return {
    names: inputs.map((i) => table.names[i]),
    columns: inputs.map((_, j) => column(j + 1)),
    target: column(0),
    notes,
  };
}
