import { InputError, quote, quoteAll } from '../base/errors.js';
import { type Row, splitRows, usualWidth } from './rows.js';

export interface Table {
  readonly names: readonly string[];
  /** What the rows under the header say of each column; empty where there are none. */
  readonly units: readonly string[];
  /** All that the header's rows say of each column, from the top down, its name included. */
  readonly headings: readonly (readonly string[])[];
  /** The other lines above the data: titles, comments and notes. */
  readonly preamble: readonly string[];
  readonly rows: readonly Row[];
  readonly delimiter: string;
  readonly headerLine: number;
}

export class NoHeader extends InputError {}

/** Rows that a header may have above its names, and below them. */
const MOST_HEADER_ROWS = 3;

const looksLikeData = (cell: string): boolean => /^[-+−']?[.,]?\d[\d\s.,:/+\-_TZe]*(?:[AP]M)?$/i.test(cell);
const filled = (row: Row): string[] => row.cells.filter((cell) => cell !== '');
const isWords = (row: Row): boolean => !row.cells.some(looksLikeData);
const isComment = (row: Row): boolean => /^(#(?![A-Z/]+[!?A]$)|\/\/)/.test(row.cells[0]);
/** Like "1/s", "10 kJ/m2" or "2 m". */
const isMeasure = (cell: string): boolean => /^(1\/|[\d.,^-]+ ?[*×·]? ?[\p{L}°%])/u.test(cell) && !/:|\d{4}/.test(cell);
const isData = (row: Row): boolean =>
  !isWords(row) || row.cells.some((cell) => /^[-+']?\d/.test(cell) && !isMeasure(cell));
const uncommented = ({ cells }: Row): string[] => cells.map((cell, i) => (i === 0 ? cell.replace(/^#\s*/, '') : cell));

function findHeader(rows: readonly Row[], wanted: (name: string) => boolean): number {
  const top = rows.slice(0, 200);
  const wide = (row: Row): boolean => filled(row).length >= Math.max(2, usualWidth(rows) / 2);
  const headings = top.filter((row) => wide(row) && isWords(row));
  const named = (row: Row): boolean => row.cells.some((cell) => wanted(cell.replace(/^#\s*/, '')));
  const leadsToData = (row: Row): boolean =>
    !top
      .slice(top.indexOf(row) + 1)
      .slice(0, 4)
      .every(isWords);
  // Units, or the titles of groups, leave the time's column empty.
  const isOverNames = (row: Row): boolean =>
    row.cells[0] === '' &&
    (new Set(filled(row)).size < filled(row).length || filled(row).some((cell) => /^\W?\w+\/\S+$/.test(cell)));
  const header =
    headings.find((row) => named(row) && !isComment(row) && leadsToData(row)) ??
    headings.find(named) ??
    top.find((row) => filled(row).length >= 2 && named(row)) ??
    headings.find((row) => row.cells.length >= usualWidth(rows) && leadsToData(row) && !isOverNames(row)) ??
    headings[0] ??
    top.find(isWords);
  if (!header) throw new NoHeader(`line ${rows[0].line}: has no header row that names the columns`);
  return rows.indexOf(header);
}

/** Where spaces separate the columns, they also split a stamp into its date and its time. */
function rejoinStamps(row: Row, width: number): Row {
  if (row.cells.length <= width) return row;
  const cells: string[] = [];
  for (const cell of row.cells) {
    if (/^\d\d?:\d\d/.test(cell) && /^\d+[-/.]\d+[-/.]\d+$/.test(cells.at(-1) ?? ''))
      cells.push(`${cells.pop()} ${cell}`);
    else if (/^([ap]m?|[AP]M?|[A-Z]{2,4}T|UTC|ME[S]?Z)$/.test(cell) && /\d:\d\d( ?[ap]m)?$/i.test(cells.at(-1) ?? ''))
      cells.push(`${cells.pop()} ${cell}`);
    else cells.push(cell);
  }
  return { ...row, cells };
}

/** The rows just above the names that also have a cell for each column, unlike a title or a key with its value. */
function rowsAbove(rows: readonly Row[], width: number): Row[] {
  const isHeading = (row: Row): boolean => {
    const cells = filled(row);
    if (row.cells.slice(width).some((cell) => cell !== '')) return false;
    if (cells.filter(looksLikeData).length >= cells.length / 2) return false;
    return uncommented(row)[0] === '' || (cells.length >= 3 && cells.length > width / 2 && row.cells.length >= width);
  };
  const near = rows.slice(-MOST_HEADER_ROWS);
  return near.slice(near.findLastIndex((row) => !isHeading(row)) + 1);
}

/** A table whose names come from elsewhere than its text. */
export const namedTable = (names: readonly string[], rows: readonly Row[], delimiter: string = ','): Table => ({
  names,
  units: names.map(() => ''),
  headings: names.map((name) => [name]),
  preamble: [],
  rows,
  delimiter,
  headerLine: 1,
});

/** The rows of data under these names. Whatever stands above them, a header too, is passed over. */
export function readTableAs(text: string, names: readonly string[]): Table {
  const { rows: all, delimiter } = splitRows(text);
  const data = all.filter((row) => !isComment(row) && isData(row));
  if (data.length === 0) throw new InputError('has no rows of data');
  const rows = delimiter === ' ' ? data.map((row) => rejoinStamps(row, names.length)) : data;
  const first = rows.findIndex(({ cells }) => cells.length >= names.length && /^'?\d/.test(cells.find(Boolean) ?? ''));
  return namedTable(names, rows.slice(Math.max(0, first)), delimiter);
}

/** Finds the header (a row with a `wanted` name, if any has one) among titles, comments and unit rows. */
export function readTable(text: string, wanted: (name: string) => boolean): Table {
  const { rows: all, delimiter } = splitRows(text);
  if (all.length === 0) throw new InputError('is empty');
  const at = findHeader(all, wanted);
  const header = all[at];
  const names = uncommented(header);

  const body = all.slice(at + 1).filter((row) => !isComment(row));
  const unitRows = body.slice(0, Math.max(0, body.slice(0, MOST_HEADER_ROWS + 1).findIndex(isData)));
  // Files joined end to end repeat their top lines.
  const repeats = new Set([...all.slice(0, at + 1), ...unitRows].map((row) => row.cells.join()));
  const rows = body.filter((row) => !(isWords(row) && repeats.has(row.cells.join())));
  const other = rows.find((row) => isWords(row) && filled(row).length >= 2 && row.cells.some(wanted));
  if (other) throw new InputError(`line ${other.line}: a second header with other columns starts here; split the file`);
  if (rows.length === 0) throw new InputError(`has a header (line ${header.line}) but no rows of data`);

  const top = all.slice(0, all.indexOf(rows[0]));
  const isAligned = (row: Row): boolean => isComment(row) && row.cells.length === names.length;
  const below = top.slice(at + 1).filter((row) => unitRows.includes(row) || isAligned(row));
  const headerRows = [...rowsAbove(all.slice(0, at), names.length), header, ...below];
  return {
    names,
    units: names.map((_, i) => unitRows[0]?.cells[i] ?? ''),
    headings: names.map((_, i) => headerRows.map((row) => uncommented(row)[i]).filter(Boolean)),
    preamble: top.filter((row) => !headerRows.includes(row)).map((row) => filled(row).join(delimiter)),
    rows: delimiter === ' ' ? rows.map((row) => rejoinStamps(row, names.length)) : rows,
    delimiter,
    headerLine: header.line,
  };
}

/** Drops closing lines such as "Total" or "End of data": they have words where `column` should have a digit. */
export function withoutFooter(table: Table, column: number): Table {
  let end = table.rows.length;
  const isDated = (row: Row): boolean =>
    /^('?\d|[A-Za-z]{3,9},? \d.*\d\d|\w{3},? \w{3} \d)/.test(row.cells[column] ?? '');
  while (end > Math.max(1, table.rows.length - 10) && !isDated(table.rows[end - 1])) end--;
  return { ...table, rows: table.rows.slice(0, end) };
}

/** A row of the wrong width may have its values under the wrong names. */
export function checkWidth(table: Table, { cells }: Row): void {
  const named = table.names.findLastIndex((name) => name !== '') + 1;
  if (cells.length >= named && cells.slice(table.names.length).every((cell) => cell === '')) return;
  throw new InputError(`has ${cells.length} fields where the header has ${table.names.length}`);
}

const loose = (text: string): string =>
  text
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s_-]+/g, '');

/** The column with this name, matching loosely in case and spacing if nothing matches exactly; −1 if none. */
export function findColumn(table: Table, name: string): number {
  const matches = (same: (other: string) => boolean): number[] =>
    table.names.flatMap((other, i) => (same(other) ? [i] : []));
  const exact = matches((other) => other === name);
  const found = exact.length > 0 ? exact : matches((other) => loose(other) === loose(name));
  if (found.length > 1) throw new InputError(`line ${table.headerLine}: more than one column is named ${quote(name)}`);
  return found[0] ?? -1;
}

/** A name that tells a column from the others: its own, or else all its header's rows. */
export function fullName({ names, headings }: Table, column: number): string {
  const name = names[column];
  return name !== '' && names.indexOf(name) === names.lastIndexOf(name) ? name : headings[column].join(' ');
}

/** The column that a user means: by its name in any row of the header, or in several, with or without its unit. */
export function findNamedColumn(table: Table, name: string): number {
  const withoutUnit = (text: string): string => text.replace(/\s*[([].*| in .*/, '');
  const runs = (cells: readonly string[]): string[] =>
    cells.flatMap((_, from) => cells.slice(from).map((_, more) => cells.slice(from, from + more + 1).join(' ')));
  const tries: ((column: number) => boolean)[] = [
    (i) => table.names[i] === name,
    (i) => loose(table.names[i]) === loose(name),
    (i) => loose(withoutUnit(table.names[i])) === loose(name),
    (i) => loose(table.names[i].replace(/[([][^([]*$/, '')) === loose(name),
    (i) => loose(table.headings[i].join(' ')) === loose(name),
    (i) => runs(table.headings[i]).some((run) => [run, withoutUnit(run)].map(loose).includes(loose(name))),
  ];
  for (const matches of tries) {
    const found = table.names.flatMap((_, i) => (matches(i) ? [i] : []));
    if (found.length === 1) return found[0];
    if (found.length === 0) continue;
    const names = quoteAll(found.map((i) => fullName(table, i)));
    throw new InputError(`line ${table.headerLine}: more than one column is named ${quote(name)}: ${names}`);
  }
  return -1;
}

/**
 * Reads every row. One garbled line must not block a logger's file for good, so up to `tolerance` of the rows may
 * fail and are reported in `notes`; more than that is an error.
 */
export function readRows<T>(rows: readonly Row[], tolerance: number, notes: string[], read: (row: Row) => T): T[] {
  const results: T[] = [];
  const faults: string[] = [];
  for (const row of rows) {
    try {
      results.push(read(row));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      faults.push(`line ${row.line}: ${error.message}`);
      if (faults.length > tolerance * rows.length) throw new InputError(faults[0], { cause: error });
    }
  }
  if (faults.length > 0) notes.push(`skipped ${faults.length} unreadable row(s): ${faults.slice(0, 3).join('; ')}`);
  return results;
}
