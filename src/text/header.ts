import { InputError } from '../base/errors.js';
import { type Row, usualWidth } from './rows.js';

export class NoHeader extends InputError {}

/** Rows that a header may have above its names, and below them. */
export const MOST_HEADER_ROWS = 3;
/** The header is among this many first rows. */
const TOP_ROWS = 200;

const looksLikeData = (cell: string): boolean => /^[-+−']?[.,]?\d[\d\s.,:/+\-_TZe]*(?:[AP]M)?$/i.test(cell);
export const filledCells = (row: Row): string[] => row.cells.filter((cell) => cell !== '');
export const isWords = (row: Row): boolean => !row.cells.some(looksLikeData);
export const isComment = (row: Row): boolean => /^(#(?![A-Z/]+[!?A]$)|\/\/)/.test(row.cells[0]);
/** Like "1/s", "10 kJ/m2" or "2 m". */
const isMeasure = (cell: string): boolean => /^(1\/|[\d.,^-]+ ?[*×·]? ?[\p{L}°%])/u.test(cell) && !/:|\d{4}/.test(cell);
export const isData = (row: Row): boolean =>
  !isWords(row) || row.cells.some((cell) => /^[-+']?\d/.test(cell) && !isMeasure(cell));
export const uncommented = ({ cells }: Row): string[] =>
  cells.map((cell, i) => (i === 0 ? cell.replace(/^#\s*/, '') : cell));

/** The place of the row that names the columns. */
export function findHeader(rows: readonly Row[], wanted: (name: string) => boolean): number {
  const top = rows.slice(0, TOP_ROWS);
  const width = usualWidth(rows);
  const wide = (row: Row): boolean => filledCells(row).length >= Math.max(2, width / 2);
  const headings = top.filter((row) => wide(row) && isWords(row));
  const named = (row: Row): boolean => row.cells.some((cell) => wanted(cell.replace(/^#\s*/, '')));
  const leadsToData = (row: Row): boolean =>
    !top
      .slice(top.indexOf(row) + 1)
      .slice(0, MOST_HEADER_ROWS + 1)
      .every(isWords);
  // Units, or the titles of groups, leave the time's column empty.
  const isOverNames = (row: Row): boolean =>
    row.cells[0] === '' &&
    (new Set(filledCells(row)).size < filledCells(row).length ||
      filledCells(row).some((cell) => /^\W?\w+\/\S+$/.test(cell)));
  const header =
    headings.find((row) => named(row) && !isComment(row) && leadsToData(row)) ??
    headings.find(named) ??
    top.find((row) => filledCells(row).length >= 2 && named(row)) ??
    headings.find((row) => row.cells.length >= width && leadsToData(row) && !isOverNames(row)) ??
    headings[0] ??
    top.find(isWords);
  if (!header) throw new NoHeader(`line ${rows[0].line}: has no header row that names the columns`);
  return rows.indexOf(header);
}

/** The rows just above the names that also have a cell for each column, unlike a title or a key with its value. */
export function rowsAbove(rows: readonly Row[], width: number): Row[] {
  const isHeading = (row: Row): boolean => {
    const cells = filledCells(row);
    if (row.cells.slice(width).some((cell) => cell !== '')) return false;
    if (cells.filter(looksLikeData).length >= cells.length / 2) return false;
    return uncommented(row)[0] === '' || (cells.length >= 3 && cells.length > width / 2 && row.cells.length >= width);
  };
  const near = rows.slice(-MOST_HEADER_ROWS);
  return near.slice(near.findLastIndex((row) => !isHeading(row)) + 1);
}
