import { InputError, quoteAll } from '../base/errors.js';
import type { Layout } from '../stations/formats/format.js';
import { wordsOf } from '../stations/values/column-names.js';
import { statedPowerUnit } from '../stations/values/power-column.js';
import { findNamedColumn, fullName, namedColumn } from '../text/named-columns.js';
import type { Table } from '../text/table.js';
import type { MeterFileSettings } from './settings.js';

const OF_POWER =
  /\b(power|leistung|potencia|puissance|potenza|energ\w+|yield|ertrag|generat\w+|product\w+|export|pac)\b/;
/** These would be read without complaint, and are not what the plant gives. */
const OF_SOMETHING_ELSE =
  /\b(import\w*|consum\w+|load|bezug|netzbezug|\w*verbrauch|offtake|reactive|apparent|factor|batter\w+|charge|forecast|expected|limit|setpoint|dc|e \d)\b/;
const SAMPLE_ROWS = 500;

/** The one column that can be the plant's power. Where there is any choice, the user makes it. */
function findPowerColumn(table: Table, open: readonly number[]): number {
  const rows = table.rows.slice(0, SAMPLE_ROWS);
  const isNumeric = (column: number): boolean =>
    rows.every(({ cells }) => !cells[column]) || rows.some(({ cells }) => /^\W{0,2}\d/.test(cells[column] ?? ''));
  const numeric = open.filter((column) => table.names[column] !== '' && isNumeric(column));
  const words = (column: number): string => wordsOf(table.headings[column].join(' '));
  const likely = numeric.filter((column) => statedPowerUnit(table, column).unit ?? OF_POWER.test(words(column)));
  const found = numeric.length === 1 ? numeric : likely;
  if (found.length === 1 && !OF_SOMETHING_ELSE.test(words(found[0]))) return found[0];
  const offered = (found.length > 1 ? found : numeric).map((column) => fullName(table, column));
  throw new InputError(
    `does not show which column is the plant's output; set column (--column) to one of ${quoteAll(offered)}, ` +
      'or to a list of them that is summed',
  );
}

/** The columns to read, by the names of their devices. `taken` are those of the time, the tags and the unit. */
export function choosePowerColumns(
  layout: Layout,
  table: Table,
  { column, devices }: MeterFileSettings,
  taken: readonly number[],
): Map<string, number> {
  const names = column ?? (layout.column === undefined ? undefined : [layout.column]);
  if (!names) {
    const open = [...table.names.keys()].filter((i) => !taken.includes(i) && !layout.ignored?.includes(table.names[i]));
    return new Map([['', findPowerColumn(table, open)]]);
  }
  if (names.length === 1) return new Map([['', namedColumn(table, names[0])]]);
  // Where the number of devices changes, a file may lack some.
  const present = devices ? names.filter((name) => findNamedColumn(table, name) >= 0) : names;
  const found = new Map((present.length > 0 ? present : names).map((name) => [name, namedColumn(table, name)]));
  if (new Set(found.values()).size < found.size)
    throw new InputError(`column (--column) names one column twice: ${quoteAll([...found.keys()])}`);
  return found;
}
