import { InputError } from '../../base/errors.js';
import { formatTime, MINUTE, utcDate } from '../../base/time.js';
import type { Row } from '../../text/rows.js';
import { namedTable } from '../../text/table.js';
import { type Format, topLines } from './format.js';

/** Opens a logical record, changed or unchanged since the month before. */
const RECORD = /^\*[CU](\d{4})/;
const BASIC_MEASUREMENTS = '0100';

/** Record 0100 has two lines a minute, in fixed columns. Each mean is followed by its deviation and its extremes. */
const FIRST_LINE = { ghi: [10, 16], dni: [32, 39] } as const;
const SECOND_LINE = {
  dhi: [10, 16],
  downwelling_ir: [32, 39],
  temperature: [55, 64],
  humidity: [64, 70],
  pressure: [70, 75],
} as const;

const fields = (line: string, places: Record<string, readonly [number, number]>): string[] =>
  Object.values(places).map(([from, to]) => line.slice(from, to).trim());

/** The Baseline Surface Radiation Network's station-to-archive files: a month of minutes, 0 to 1439, in UTC. */
export const bsrn: Format = (text) => {
  if (RECORD.exec(topLines(text, 1)[0])?.[1] !== '0001') return undefined;
  const lines = text.split('\n');
  const rows: Row[] = [];
  let record = '';
  let year = NaN;
  let month = NaN;
  lines.forEach((line, i) => {
    const opened = RECORD.exec(line)?.[1];
    if (opened === '0001') [, month, year] = (lines[i + 1] ?? '').trim().split(/\s+/).map(Number);
    record = opened ?? record;
    if (opened || record !== BASIC_MEASUREMENTS || line.slice(0, 9).trim() === '') return;
    const [, day, minute] = /^ ([ \d]\d) ([ \d]{3}\d) .{22}/.exec(line) ?? [];
    const time = utcDate(year, month, Number(day)) + Number(minute) * MINUTE;
    const second = /^ {9}/.test(lines[i + 1] ?? '') ? lines[i + 1] : '';
    const stamp = Number.isNaN(time) ? line.trim() : formatTime(time);
    rows.push({ line: i + 1, cells: [stamp, ...fields(line, FIRST_LINE), ...fields(second, SECOND_LINE)] });
  });
  if (rows.length === 0) throw new InputError('is a BSRN file without measurements in record 0100');
  return {
    format: 'BSRN',
    table: namedTable(['time', ...Object.keys(FIRST_LINE), ...Object.keys(SECOND_LINE)], rows),
    column: 'ghi',
    label: 'start',
    unit: 'W/m2',
    decimal: '.',
    missing: [-99.9],
  };
};
