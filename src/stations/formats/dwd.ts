import { InputError } from '../../base/errors.js';
import { MINUTE } from '../../base/time.js';
import { readTable } from '../../text/table.js';
import { type Format, topLines } from './format.js';

/** The German weather service's 10-minute solar files. Their stamps are UTC from 2000 on, and CET before. */
export const dwd: Format = (text) => {
  if (!/STATIONS_ID\W+MESS_DATUM/.test(topLines(text, 10).join('\n'))) return undefined;
  const table = readTable(text, (name) => name === 'MESS_DATUM');
  if (!table.names.includes('GS_10'))
    throw new InputError('is a DWD file without the column GS_10; use the 10-minute solar product');
  const stamp = table.names.indexOf('MESS_DATUM');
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
