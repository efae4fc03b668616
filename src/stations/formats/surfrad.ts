import { splitRows, usualWidth } from '../../text/rows.js';
import { namedTable } from '../../text/table.js';
import { type Format, topLines } from './format.js';

const TIME_FIELDS = ['year', 'doy', 'month', 'day', 'hour', 'minute', '', ''];
// Every value is followed by its flag.
const withFlags = (names: readonly string[]): string[] => names.flatMap((name) => [name, '']);
const SOLRAD = withFlags(['ghi', 'dni', 'dhi']);
const SURFRAD_RADIATION = 'ghi,upwelling_solar,dni,dhi,downwelling_ir,,,upwelling_ir,,,uvb,par,,,'.split(',');
const SURFRAD = withFlags([
  ...SURFRAD_RADIATION,
  'temperature',
  'humidity',
  'wind_speed',
  'wind_direction',
  'pressure',
]);
const GHI_FLAG = TIME_FIELDS.length + 1;

/** NOAA's SURFRAD and SOLRAD daily files. The position in their header is not used: its sign is unreliable. */
export const surfrad: Format = (text) => {
  const [, position = '', first = ''] = topLines(text, 3);
  if (!/^\s*-?\d+\.\d+\s+-?\d+\.\d+\s+-?\d+/.test(position) || !/^\s*\d{4}(\s+\d+){5}\s/.test(first)) return undefined;
  const rows = splitRows(text).rows.filter(({ cells }) => /^\d{4}$/.test(cells[0]));
  const width = usualWidth(rows);
  const isSurfrad = width === TIME_FIELDS.length + SURFRAD.length;
  const known = TIME_FIELDS.concat(isSurfrad ? SURFRAD : SOLRAD);
  const names = Array.from({ length: width }, (_, i) => known[i] ?? '');
  return {
    format: isSurfrad ? 'SURFRAD' : 'SOLRAD',
    table: namedTable(names, rows),
    timezone: 'UTC',
    unit: 'W/m2',
    isSuspect: ({ cells }) => cells[GHI_FLAG] !== '0',
  };
};
