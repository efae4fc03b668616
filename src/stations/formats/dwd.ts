import { InputError } from '../../base/errors.js';
import { MINUTE } from '../../base/time.js';
import { findColumn, readTable } from '../../text/table.js';
import { type Format, topLines } from './format.js';

const STAMP = /MESS.DATUM/i;

/** The German weather service's 10-minute solar files. Their stamps are UTC from 2000 on, and CET before. */
export const dwd: Format = (text) => {
  if (!topLines(text, 10).some((line) => STAMP.test(line) && /STATIONS.ID|GS.10/i.test(line))) return undefined;
  const table = readTable(text, (name) => STAMP.test(name));
  if (findColumn(table, 'GS_10') < 0)
    throw new InputError('is a DWD file without the column GS_10; use the 10-minute solar product');
  const stamp = findColumn(table, 'MESS_DATUM');
  const offset = (cell: string): string => (/^\d{12}$/.test(cell) ? cell + (cell < '2000' ? '+0100' : 'Z') : cell);
  const rows = table.rows.map((row) => ({
    ...row,
    cells: row.cells.map((cell, i) => (i === stamp ? offset(cell) : cell)),
  }));
  return {
    format: 'DWD',
    table: { ...table, rows, delimiter: ',' },
    column: 'GS_10',
    timezone: 'UTC',
    label: 'start',
    unit: 'J/cm2',
    step: 10 * MINUTE,
    ignored: ['STATIONS_ID', 'QN', 'eor'],
  };
};
