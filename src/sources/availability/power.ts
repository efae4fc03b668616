import { unique } from '../../base/collections.js';
import { InputError, quote } from '../../base/errors.js';
import type { AvailabilitySettings } from '../../forecasting/settings.js';
import { numberReaders } from '../../text/numbers.js';
import type { Row } from '../../text/rows.js';
import { looseName, type Table } from '../../text/table.js';
import { type Columns, splitHeading } from './columns.js';

type Unit = NonNullable<AvailabilitySettings['unit']>;

const UNITS: readonly [RegExp, Unit][] = [
  [/^(w|watts?)(ac)?$/, 'W'],
  [/^(kw|kilowatts?)(ac)?$/, 'kW'],
  [/^(mw|megawatts?)(ac)?$/, 'MW'],
  [/^(%|pct|percent)$/, '%'],
];
/** In a title, "in MW" may be the column's unit; "20 MW" is the plant's size. */
const UNIT_IN_TITLE = /(?<!\d\s?)(?:\b(?:kW|MW|percent)\b|%)/gi;
const NUMBER_WITH_UNIT = /^(.*\d)\s*([a-z%][a-z _]*)$/i;

function parseUnit(text: string): Unit {
  const found = UNITS.find(([pattern]) => pattern.test(looseName(text).replace(/[()[\]]/g, '')));
  if (found) return found[1];
  throw new InputError(`${quote(text)} is not a unit of available power: W, kW, MW or %`);
}

/** The unit of a number that has none beside it. */
function columnUnit(table: Table, column: number, setting: Unit | undefined): Unit {
  const heading = splitHeading(table.names[column]);
  const inner = splitHeading(heading.name);
  // The manual's own heading is kept by people who state another unit under or after it.
  const isUsual = (name: string): boolean => looseName(name) === 'availablekw';
  const inHeading = isUsual(table.names[column]) ? [] : [heading.unit, isUsual(heading.name) ? '' : inner.unit];
  const stated = unique([...inHeading, table.units[column], setting ?? ''].filter(Boolean).map(parseUnit));
  if (stated.length > 1)
    throw new InputError(`the header and plant.availability.unit must give one unit, not ${stated.join(' and ')}`);
  if (stated.length === 1) return stated[0];
  const title = table.preamble.find((line) => line.match(UNIT_IN_TITLE)?.some((unit) => parseUnit(unit) !== 'kW'));
  if (isUsual(table.names[column]) && title === undefined) return 'kW';
  const cause =
    title === undefined ? `column ${quote(table.names[column])} has no unit` : `the file says ${quote(title)}`;
  throw new InputError(`${cause}; set plant.availability.unit to W, kW, MW or %`);
}

/** Reads a row's available power in kW. A percentage is of the `acKw` that is given with the row. */
export function powerReader(
  table: Table,
  { power, unit: unitColumn, notes }: Columns,
  settings: Pick<AvailabilitySettings, 'unit' | 'decimal'>,
): (row: Row, acKw: number) => number {
  const split = ({ cells }: Row): string[] => NUMBER_WITH_UNIT.exec(cells[power])?.slice(1) ?? [cells[power], ''];
  const bare = (row: Row): Row => ({ ...row, cells: [split(row)[0]] });
  const [readNumber] = numberReaders({ ...table, rows: table.rows.map(bare) }, [0], settings.decimal);
  const numberIn = (row: Row): number => {
    try {
      return readNumber(bare(row)) ?? NaN;
    } catch (cause) {
      const doubt = `${quote(row.cells[power])} could have a decimal mark or a thousands separator`;
      throw new InputError(`${doubt}; set plant.availability.decimal to "." or ","`, { cause });
    }
  };

  const isProse =
    notes.includes(power + 1) && /note|comment|remark|reason|cause|descr|detail/i.test(table.names[power + 1]);

  return (row, acKw) => {
    const { cells } = row;
    const value = numberIn(row);
    if (!(value >= 0))
      throw new InputError(
        `${quote(cells[power])} in column ${quote(table.names[power])} is not a number of 0 or more`,
      );
    if (table.delimiter === ',' && isProse && /^\d{1,3}$/.test(cells[power + 1]))
      throw new InputError(`${quote(`${cells[power]},${cells[power + 1]}`)} may be one number, split at its comma`);
    const [, suffix] = split(row);
    const own = unique([suffix, cells[unitColumn]].filter(Boolean).map(parseUnit));
    if (own.length > 1) throw new InputError(`has two units, ${own.join(' and ')}`);
    if (value === 0) return 0;
    if (own.length === 0 && unitColumn >= 0 && table.rows.some((other) => other.cells[unitColumn]))
      throw new InputError(`has nothing in column ${quote(table.names[unitColumn])}`);
    const unit = own[0] ?? columnUnit(table, power, settings.unit);
    if (unit === '%' && value > 100) throw new InputError(`${quote(cells[power])} is more than 100%`);
    // A spreadsheet saves 50% as 0.5 once the cell has lost its format.
    if (unit === '%' && value <= 1 && suffix === '')
      throw new InputError(`${quote(cells[power])} could be a share or a percentage; write it with its sign, like 50%`);
    const kw = { W: value / 1000, kW: value, MW: value * 1000, '%': (value * acKw) / 100 }[unit];
    // 1.001 MW must be the same limit as 1001 kW.
    return unit === 'kW' ? kw : Number(kw.toPrecision(12));
  };
}
