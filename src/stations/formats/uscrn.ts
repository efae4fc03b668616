import { InputError } from '../../base/errors.js';
import { HOUR, MINUTE } from '../../base/time.js';
import { splitRows, usualWidth } from '../../text/rows.js';
import { namedTable } from '../../text/table.js';
import { type Format, topLines } from './format.js';

/** The station, the date and time in UTC and in standard time, the logger's version, longitude and latitude. */
const LINE = /^\d{5}(\s+\d{8}\s+\d{4}){2}\s+\S+\s+-?\d+\.\d+\s+-?\d+\.\d+\s/;

/** By their number of fields. Places count from 1, as in the network's own notes. A flag follows the radiation. */
const PRODUCTS: Readonly<Record<number, { step: number; places: Record<number, string> } | undefined>> = {
  23: {
    step: 5 * MINUTE,
    places: { 9: 'temperature', 10: 'precipitation', 11: 'ghi', 16: 'humidity', 22: 'wind_speed' },
  },
  38: { step: HOUR, places: { 10: 'temperature', 13: 'precipitation', 14: 'ghi', 27: 'humidity' } },
};

/** The US Climate Reference Network's 5-minute and hourly files, which have no header. */
export const uscrn: Format = (text) => {
  if (!topLines(text, 5).some((line) => LINE.test(line.trim()))) return undefined;
  const lines = splitRows(text).rows.filter(({ cells }) => /^\d{5}$/.test(cells[0]));
  const width = usualWidth(lines);
  const product = PRODUCTS[width];
  if (!product) throw new InputError(`is a USCRN file with ${width} fields; use the subhourly01 or hourly02 product`);
  const names = Array.from({ length: width }, (_, i) => product.places[i + 1] ?? '').with(0, 'timestamp');
  const rows = lines.map(({ line, cells }) => ({ line, cells: cells.with(0, `${cells[1]}${cells[2]}Z`) }));
  return {
    format: 'USCRN',
    table: namedTable(names, rows),
    column: 'ghi',
    label: 'end',
    unit: 'W/m2',
    step: product.step,
    decimal: '.',
    missing: [-99],
    isSuspect: ({ cells }) => cells[names.indexOf('ghi') + 1] !== '0',
  };
};
