import { InputError } from '../../base/errors.js';
import { filledCells, isComment, uncommented } from '../../text/header.js';
import { type Row, SPACES, splitRows } from '../../text/rows.js';
import { looseName, namedTable, rejoinStamps, type Table } from '../../text/table.js';
import { roleOf } from './columns.js';

const DATE = /\d[-/.: 年]+\w+[-/.: 月]+\d|^\d{5}/;

function isHeader(row: Row): boolean {
  const roles = uncommented(row).map(roleOf);
  return roles.includes('from') && roles.includes('to') && !row.cells.some((cell) => DATE.test(cell));
}

const keyOf = (row: Row): string => uncommented(row).map(looseName).join().replace(/,+$/, '');

/** A short file may have more lines of notes than of data, which hides its delimiter. */
function splitAtHeader(text: string): { rows: Row[]; delimiter: string; header: Row } {
  for (const known of [undefined, '\t', ';', '|', ',']) {
    const { rows, delimiter } = splitRows(text, known);
    const headers = rows.filter(isHeader);
    const header = headers.find((row) => !isComment(row)) ?? headers.at(0);
    if (header) return { rows, delimiter, header };
  }
  throw new InputError('has no header that names the columns "from", "to" and "available_kw"');
}

/**
 * Unlike a logger's file, this one is kept by hand: sorted, pasted together, often without rows. So its header may
 * stand anywhere, and no row that could be a limit is passed over.
 */
export function readLimitTable(text: string): Table {
  const { rows: all, delimiter, header } = splitAtHeader(text);
  const names = uncommented(header);
  const roles = names.map(roleOf);
  // "#12" is a ticket's number.
  const isRemark = (row: Row): boolean => isComment(row) && !(/^#\d+$/.test(row.cells[0]) && roles[0] !== 'from');
  const isDated = ({ cells }: Row): boolean =>
    (['from', 'to'] as const).some((role) => DATE.test(cells[roles.indexOf(role)] ?? ''));
  const isTitle = (row: Row): boolean => !isDated(row) || filledCells(row).length < 3;
  const unitsUnder = (at: number): Row | undefined => {
    const next = all.slice(at + 1).find((row) => !isRemark(row));
    if (!next || isDated(next) || isHeader(next)) return undefined;
    // "today,tomorrow,none" is a bad row, not a row of units.
    const power = next.cells[roles.indexOf('power')] ?? '';
    if (next.cells.some((cell) => /^'?\d/.test(cell))) return undefined;
    return /^\W*$|^\D*(w|%|pct|percent)/i.test(power) ? next : undefined;
  };

  const titles = new Set(all.filter((row) => row.line < header.line && isTitle(row)).map(keyOf));
  const preamble: string[] = [];
  const rows: Row[] = [];
  /** The rows of units that stand over data, by their text; undefined for a header without one. */
  const unitRows = new Map<string, Row | undefined>();
  let section = { header, units: unitsUnder(all.indexOf(header)) };
  for (const [i, each] of all.entries()) {
    const row = delimiter === SPACES ? rejoinStamps(each, names.length) : each;
    if (each === header || (isHeader(row) && !isComment(row))) {
      if (keyOf(row) !== keyOf(header))
        throw new InputError(`line ${row.line}: a second header with other columns starts here; keep to one header`);
      const units = unitsUnder(i);
      section = { header: row, units: units && !titles.has(keyOf(units)) ? units : undefined };
    } else if (each === section.units) continue;
    else if (isRemark(row) || titles.has(keyOf(each))) {
      if (!isHeader(row) && !(isRemark(row) && isDated(row) && !isTitle(row))) preamble.push(row.cells.join(' '));
    } else {
      rows.push(row);
      unitRows.set(section.units ? keyOf(section.units) : '', section.units);
      if (unitRows.size > 1)
        throw new InputError(
          `line ${section.header.line}: this header does not have the same row of units as the one before; ` +
            'delete it if the units are the same, or else write the unit in each cell',
        );
    }
  }
  const [units] = unitRows.values();
  return {
    ...namedTable(names, rows, delimiter),
    units: names.map((_, i) => units?.cells[i]?.replace(/^[-–[\]()]+$/, '') ?? ''),
    preamble,
    headerLine: header.line,
  };
}
