import type { Row } from './rows.js';
import type { Table } from './table.js';

const isNumber = (cell = ''): boolean => /^[-+−]?[\d.,]+$/.test(cell);

/** The first nameless, empty column with nothing but text after it. */
function spacerOf({ names, rows }: Table): number {
  const firstNamed = names.findIndex((name) => name !== '');
  const holdsData = (column: number): boolean =>
    names[column] !== '' && rows.filter(({ cells }) => isNumber(cells[column])).length > rows.length / 2;
  const isSpacer = (name: string, column: number): boolean =>
    name === '' &&
    column > firstNamed + 1 &&
    rows.every(({ cells }) => !cells[column]) &&
    // A column of data has a field in every row, even while its values are missing.
    (names.slice(column).every((later) => later === '' || later.endsWith(':')) ||
      rows.some(({ cells }) => cells.length <= column + 1)) &&
    !names.some((_, later) => later > column && holdsData(later));
  return names.findIndex(isSpacer);
}

/** A table without the remarks that stand to the right of its data. */
export function withoutSideNotes(table: Table): Table {
  const spacer = spacerOf(table);
  const width = spacer < 0 ? table.names.length : spacer;
  const regular = table.rows.find(({ cells }) => cells.length === width);
  const hasNote = ({ cells }: Row): boolean => {
    if (cells.length <= width) return false;
    if (cells[width] === '') return true;
    // A decimal comma also makes a row too long, but it pushes a number into the last column or past it.
    return (
      regular !== undefined &&
      /^\p{L}.{3}/u.test(cells[width]) &&
      isNumber(cells[width - 1]) === isNumber(regular.cells[width - 1])
    );
  };
  const rows = table.rows.map((row) => (hasNote(row) ? { ...row, cells: row.cells.slice(0, width) } : row));
  return {
    ...table,
    names: table.names.slice(0, width),
    units: table.units.slice(0, width),
    headings: table.headings.slice(0, width),
    rows: rows.filter(({ cells }, i) => i === 0 || cells.some((cell) => cell !== '')),
  };
}
