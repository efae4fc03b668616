import { inFile, InputError, quote, quoteAll } from '../base/errors.js';
import { formatTime } from '../base/time.js';
import { type Limit, orderedLimits } from '../solar/plant-limits.js';
import type { SiteSettings } from '../forecasting/settings.js';
import { readText } from '../text/decode.js';
import { notANumber, numberReaders } from '../text/numbers.js';
import { type Row, splitRows } from '../text/rows.js';
import { stampParser } from '../text/stamps.js';
import { checkWidth, findColumn, readRows, readTable } from '../text/table.js';
import { parseZone, toUtc } from '../text/zones.js';

const COLUMNS = ['from', 'to', 'available_kw'];

const isFrom = (name: string): boolean => name.toLowerCase() === COLUMNS[0];

/** Times with no offset are in `timezone`. No row is skipped: a lost outage would be scheduled as full power. */
export function parseAvailability(text: string, timezone: string): Limit[] {
  // A header alone says that nothing is planned.
  if (splitRows(text).rows.at(-1)?.cells.some(isFrom)) return [];
  const table = readTable(text, isFrom);
  const [fromColumn, toColumn, kwColumn] = COLUMNS.map((name) => {
    const column = findColumn(table, name);
    if (column >= 0) return column;
    throw new InputError(
      `line ${table.headerLine}: has no column ${quote(name)}; its columns are ${quoteAll(table.names)}`,
    );
  });
  const [readKw] = numberReaders(table, [kwColumn]);
  const stamps = table.rows.flatMap(({ cells }) => [cells[fromColumn] ?? '', cells[toColumn] ?? '']);
  const parseStamp = stampParser(stamps, undefined);
  const zone = parseZone(timezone);
  const timeIn = ({ cells, line }: Row, column: number): number =>
    toUtc([{ ...parseStamp(cells[column]), line }], zone)[0];

  return readRows(table.rows, 0, [], (row): Limit => {
    checkWidth(table, row);
    const from = timeIn(row, fromColumn);
    const to = timeIn(row, toColumn);
    const availableKw = readKw(row) ?? notANumber(table, row, kwColumn);
    if (to <= from)
      throw new InputError(
        `to (${formatTime(to)}) is not after from (${formatTime(from)}); a day alone means its start`,
      );
    if (!(availableKw >= 0)) throw new InputError('available_kw must be a number of 0 or more');
    return { from, to, availableKw };
  });
}

/** The planned outages and curtailment of a site's plant. */
export function readAvailability({ plant, timezone }: SiteSettings): Limit[] {
  const path = plant?.availability;
  return path === undefined ? [] : orderedLimits(inFile(path, () => parseAvailability(readText(path), timezone)));
}
