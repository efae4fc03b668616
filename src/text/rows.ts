import { CsvError, parse } from 'csv-parse/sync';
import { groupBy, leastBy } from '../base/collections.js';
import { InputError } from '../base/errors.js';

export interface Row {
  readonly line: number;
  readonly cells: readonly string[];
}

const MAX_LINES = 5_000_000;
const MAX_LINE_LENGTH = 100_000;
const MAX_COLUMNS = 2000;
// A comma comes last: it may be the decimal mark of a file that uses one of the others.
const DELIMITERS = ['\t', ';', '|', ','];
export const SPACES = ' ';
const SAMPLE_LINES = 400;
/** A delimiter is on this share of the lines at least, and on nearly as many as any other. */
const DELIMITED = { ofLines: 1 / 3, ofMost: 0.8 };
const MOST_LINES_A_RECORD = 5;

/** A cell without the marks by which a spreadsheet is kept from reading it as a number. */
export const cellText = (cell: string): string => cell.replace(/^="(.*)"$|^'(.*)$/, '$1$2');

/** Undefined unless every quote wraps a whole cell, which is many times quicker to split than the general case. */
function splitPlainlyQuoted(line: string, delimiter: string): string[] | undefined {
  const cells = line.split(delimiter);
  for (const [i, cell] of cells.entries()) {
    const isWrapped = cell[0] === '"' && cell.indexOf('"', 1) === cell.length - 1;
    if (!isWrapped && cell.includes('"')) return undefined;
    cells[i] = (isWrapped ? cell.slice(1, -1) : cell).trim();
  }
  return cells;
}

function split(line: string, delimiter: string): string[] {
  const quoted = line.includes('"');
  if (delimiter === SPACES) return (line.match(/"[^"]*"|\S+/g) ?? []).map((cell) => cell.replace(/^"|"$/g, ''));
  if (!quoted) return line.split(delimiter).map((cell) => cell.trim());
  const plain = splitPlainlyQuoted(line, delimiter);
  if (plain) return plain;
  const cells = parse(line, { delimiter, relax_quotes: true, ltrim: true })[0] ?? [];
  return cells.map((cell) => cell.trim());
}

function findDelimiter(lines: readonly string[]): string {
  const filled = lines.slice(0, SAMPLE_LINES).filter((line) => line.trim() !== '' && !line.startsWith('#'));
  const sample = filled.map((line) => line.replace(/"[^"]*"/g, 'x').trimEnd());
  const counts = DELIMITERS.map((delimiter) => ({
    delimiter,
    lines: sample.filter((line) => line.includes(delimiter)).length,
  }));
  const most = Math.max(...counts.map((count) => count.lines));
  if (most < DELIMITED.ofLines * sample.length) return SPACES;
  return (counts.find((count) => count.lines >= DELIMITED.ofMost * most) ?? counts[0]).delimiter;
}

const tooManyLines = (): InputError =>
  new InputError(`has more than the limit of ${MAX_LINES} lines; split it into several files`);
const tooLong = (line: number): InputError =>
  new InputError(`line ${line} is longer than the limit of ${MAX_LINE_LENGTH} characters`);

/** The first whole line after a place in a text. Empty if there is none. */
export function lineAfter(text: string, place: number): string {
  const start = text.indexOf('\n', place) + 1;
  const end = text.indexOf('\n', start);
  return start > 0 && end > 0 ? text.slice(start, end) : '';
}

/** A text is read in pieces of about this many characters, unless less than as much again is left. */
const PIECE_LENGTH = 400_000;

/** A text in pieces of whole lines, each but the first beginning with a line that `opens` matches. The limits are the whole's. */
export function textPieces(text: string, opens: RegExp = /\d/): { text: string; linesBefore: number }[] {
  const pieces = [{ start: 0, linesBefore: 0 }];
  for (let start = 0, line = 0, end; start < text.length; start = end + 1, line++) {
    end = text.indexOf('\n', start);
    if (end < 0) end = text.length;
    if (line >= MAX_LINES) throw tooManyLines();
    if (end - start > MAX_LINE_LENGTH) throw tooLong(line + 1);
    const isFull = Math.min(start - pieces[pieces.length - 1].start, text.length - start) >= PIECE_LENGTH;
    if (isFull && opens.test(text.slice(start, end))) pieces.push({ start, linesBefore: line });
  }
  return pieces.map(({ start, linesBefore }, i) => ({ text: text.slice(start, pieces[i + 1]?.start), linesBefore }));
}

function splitLines(text: string): string[] {
  const lines = text.split('\n', MAX_LINES + 1);
  if (lines.length > MAX_LINES) throw tooManyLines();
  const long = lines.findIndex((line) => line.length > MAX_LINE_LENGTH);
  if (long >= 0) throw tooLong(long + 1);
  return lines;
}

/** Reads the record that starts at `first`. A quoted cell may run over a few lines; a stray quote spoils only its own. */
function record(lines: readonly string[], first: number, delimiter: string): { cells: string[]; last: number } {
  for (let last = first; last < Math.min(lines.length, first + MOST_LINES_A_RECORD); last++) {
    try {
      return { cells: split(last === first ? lines[first] : lines.slice(first, last + 1).join(' '), delimiter), last };
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      if (/^"?\d{2,4}[-/.]\d/.test(lines[last + 1] ?? '')) break;
    }
  }
  return { cells: [lines[first]], last: first };
}

/** The non-empty rows of delimited text, with the delimiter found from the text unless it is `known`. */
export function splitRows(text: string, known?: string): { rows: Row[]; delimiter: string } {
  const lines = splitLines(text);
  const declared = /^"?sep=(.)"?\s*$/i.exec(lines[0])?.[1];
  const delimiter = declared ?? known ?? findDelimiter(lines);
  const rows: Row[] = [];
  for (let i = declared ? 1 : 0; i < lines.length; i++) {
    const { cells, last } = record(lines, i, delimiter);
    if (cells.length > MAX_COLUMNS)
      throw new InputError(`line ${i + 1} has more than the limit of ${MAX_COLUMNS} columns`);
    if (cells.some((cell) => cell !== '')) rows.push({ line: i + 1, cells });
    i = last;
  }
  return { rows, delimiter };
}

export function usualWidth(rows: readonly Row[]): number {
  const widths = [...groupBy(rows.slice(0, SAMPLE_LINES), ({ cells }) => cells.length)];
  return leastBy(widths, ([, members]) => -members.length)[0];
}
