/** A table of finished text, for a terminal or a page. */
export interface TextTable {
  readonly title: string;
  readonly header: readonly string[];
  readonly rows: readonly (readonly string[])[];
}

export function tableOf<Row>(
  title: string,
  rows: readonly Row[],
  columns: Readonly<Record<string, (row: Row) => string | number>>,
): TextTable {
  return {
    title,
    header: Object.keys(columns),
    rows: rows.map((row) => Object.values(columns).map((cell) => String(cell(row)))),
  };
}

/** Numbers are set flush right. */
export const isNumericColumn = ({ rows }: TextTable, column: number): boolean =>
  rows.every((row) => /^(\*?[-+]?[\d.][\d.,]*( (to|of) [-+]?[\d.]+)?%?|–)$/.test(row[column]));

/** Control characters in users' text could drive the terminal. */
export const printable = (text: string): string => text.replace(/(?!\n)\p{Cc}/gu, '\ufffd');

export function plainTable(table: TextTable): string {
  const lines = [table.header, ...table.rows];
  const widths = table.header.map((_, i) => Math.max(...lines.map((line) => line[i].length)));
  const pad = (cell: string, i: number): string =>
    isNumericColumn(table, i) ? cell.padStart(widths[i]) : cell.padEnd(widths[i]);
  return printable([table.title, ...lines.map((line) => `  ${line.map(pad).join('  ')}`.trimEnd())].join('\n'));
}
