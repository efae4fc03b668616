import { InputError, quote } from '../base/errors.js';
import type { Row } from './rows.js';
import type { Table } from './table.js';

export type DecimalMark = '.' | ',';

const MISSING_WORDS = /^(|-+|[–—?.]|\*+|[-+]?nan|n\/?a|#n\/?[av]|null|none|missing|[-+]?inf(inity)?|#[a-z0/]+[!?])$/i;
const MISSING_CODES = new Set([-999, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -9999.99, -99999]);
const PLAIN = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;
const GROUPED = {
  '.': /^[-+]?[1-9]\d{0,2}((,\d{3})+|(,\d\d)+,\d{3})(\.\d*)?$/,
  ',': /^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$/,
};

export const isMissingCode = (value: number): boolean => MISSING_CODES.has(value) || Math.abs(value) > 1e30;

const tidy = (cell: string): string =>
  cell
    .replace(/^'/, '')
    .replace(/^[−–]/, '-')
    .replace(/^\((.*)\)$/, '-$1')
    .replace(/^([\d.,]+)-$/, '-$1')
    .replace(/(?<=\d)[\s'’](?=\d{3}(\D|$))/g, '');

/** Undefined for text that is no number under this mark. */
function parseNumber(cell: string, mark: DecimalMark): number | undefined {
  if (mark === '.' && PLAIN.test(cell)) return Number(cell);
  let text = tidy(cell);
  if (GROUPED[mark].test(text)) text = text.replaceAll(mark === '.' ? ',' : '.', '');
  if (mark === ',') text = text.includes('.') ? '' : text.replace(',', '.');
  return PLAIN.test(text) ? Number(text) : undefined;
}

/** In cells that prove one mark, over those that prove the other. */
const SURE_LEAD = 20;

/** The mark that the cells prove: "1,5" does, "1,500" does not. */
function provenMark(table: Table, columns: readonly number[]): DecimalMark | undefined {
  let lead = 0;
  for (const { cells } of table.rows) {
    for (const column of columns) {
      const cell = cells[column] ?? '';
      if (!/[.,]/.test(cell)) continue;
      lead += Number(parseNumber(cell, '.') !== undefined) - Number(parseNumber(cell, ',') !== undefined);
    }
    if (Math.abs(lead) >= SURE_LEAD) break;
  }
  if (lead === 0) return undefined;
  return lead > 0 ? '.' : ',';
}

/** Not an InputError, which a reader may skip as one garbled row: this doubt is about the whole file. */
class AmbiguousNumber extends Error {}

/** Reads one column: NaN for a missing value, undefined for text that is not a number. */
export type NumberReader = (row: Row) => number | undefined;

export function numberReaders(table: Table, columns: readonly number[], decimal?: DecimalMark): NumberReader[] {
  const ofFile = decimal ?? provenMark(table, columns);
  return columns.map((column) => {
    const mark = decimal ?? provenMark(table, [column]) ?? ofFile;
    return ({ cells, line }) => {
      const cell = cells[column] ?? '';
      const value = parseNumber(cell, mark ?? '.');
      if (value === undefined) return MISSING_WORDS.test(cell) ? NaN : undefined;
      // Between commas, a point can only be the decimal mark.
      const doubtfulMark = table.delimiter === ',' ? /,/ : /[.,]/;
      if (mark || !doubtfulMark.test(cell)) return Number.isFinite(value) ? value : NaN;
      throw new AmbiguousNumber(
        `line ${line}: ${quote(cell)} could have a decimal mark or a thousands separator; set decimal to "." or ","`,
      );
    };
  });
}

export function notANumber(table: Table, row: Row, column: number): never {
  throw new InputError(`${quote(row.cells[column])} in column ${quote(table.names[column])} is not a number`);
}
