import { InputError } from '../../base/errors.js';
import { HOUR, MINUTE } from '../../base/time.js';
import { findColumn, readTable } from '../../text/table.js';
import { type Format, topLines } from './format.js';

const STAMP = /MESS.DATUM/i;

const PRODUCTS = [
  { column: 'GS_10', label: 'start', step: 10 * MINUTE },
  // Hours of true solar time, whose ends are given in UTC.
  { column: 'FG_LBERG', label: 'end', step: HOUR },
] as const;

/** The German weather service's solar files. The 10-minute stamps are UTC from 2000 on, and CET before. */
export const dwd: Format = (text) => {
  if (!topLines(text, 10).some((line) => STAMP.test(line) && /STATIONS.ID|GS.10/i.test(line))) return undefined;
  const table = readTable(text, (name) => STAMP.test(name));
  const product = PRODUCTS.find(({ column }) => findColumn(table, column) >= 0);
  if (!product)
    throw new InputError(
      'is a DWD file without the column GS_10 or FG_LBERG; use the 10-minute or hourly solar product',
    );
  const stamp = findColumn(table, 'MESS_DATUM');
  const offset = (cell: string): string => (/^\d{12}$/.test(cell) ? cell + (cell < '2000' ? '+0100' : 'Z') : cell);
  const rows = table.rows.map((row) => ({
    ...row,
    cells: row.cells.map((cell, i) => (i === stamp ? offset(cell) : cell)),
  }));
  return {
    format: 'DWD',
    table: { ...table, rows, delimiter: ',' },
    ...product,
    timezone: 'UTC',
    unit: 'J/cm2',
    ignored: ['STATIONS_ID', 'QN', 'QN_592', 'ZENIT', 'MESS_DATUM_WOZ', 'eor'],
  };
};
