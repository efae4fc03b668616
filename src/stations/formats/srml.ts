import { InputError } from '../../base/errors.js';
import { type Row, splitRows } from '../../text/rows.js';
import { namedTable } from '../../text/table.js';
import { type Format, topLines } from './format.js';

/** The station, the year, and each element's number with a zero over its flag. */
const HEADER = /^\d{5}[\s,;]+(?:19|20)\d\d(?:[\s,;]+\d{4}[\s,;]+0)+[\s,;]*$/;

/** By an element's first three digits. The fourth tells instruments apart. */
const ELEMENTS: Readonly<Record<string, string>> = {
  100: 'ghi',
  201: 'dni',
  300: 'dhi',
  920: 'wind_direction',
  921: 'wind_speed',
  930: 'temperature',
  933: 'humidity',
};
const BAD = '99';
const POSSIBLE_PROBLEMS = '13';
/** East of Oregon and Washington, a station may keep Mountain time. */
const PACIFIC_UNTIL = -116.9;

/** The University of Oregon's archival files: day of year, the end of the period in standard time, values and flags. */
export const srml: Format = (text, _, { place }) => {
  if (!HEADER.test(topLines(text, 1)[0].replaceAll('"', '').trim())) return undefined;
  const [header, ...body] = splitRows(text).rows;
  const elements = header.cells.slice(2).filter(Boolean);
  const names = elements.map((element) => {
    const known = ELEMENTS[element.slice(0, 3)];
    if (element === '0') return '';
    return known ? `${known}_${element[3]}` : element;
  });

  const rows: Row[] = [];
  let year = header.cells[1];
  for (const { line, cells } of body) {
    const [day, clock, ...values] = cells;
    if (!HEADER.test(cells.join(' '))) {
      rows.push({
        line,
        cells: [year, day, clock, ...values.map((value, i) => (values[i + 1] === BAD && i % 2 === 0 ? '' : value))],
      });
    } else if (values.join() === header.cells.slice(2).join()) year = clock;
    else throw new InputError(`line ${line}: a second header with other columns starts here; split the file`);
  }
  if (rows.length === 0) throw new InputError('has a header (line 1) but no rows of data');
  const table = namedTable(['year', 'doy', 'hhmm', ...names], rows);
  const headings = table.names.map((name, i) => (name === '' || i < 3 ? [name] : [name, elements[i - 3]]));
  return {
    format: 'SRML',
    table: { ...table, headings },
    // Where there are several pyranometers, the laboratory's first is read.
    column: names.find((name) => name.startsWith('ghi')),
    timezone: place && place.longitude > PACIFIC_UNTIL ? undefined : 'UTC-8',
    isStandardTime: true,
    label: 'end',
    unit: 'W/m2',
    isSuspect: ({ cells }, column) => cells[column + 1] === POSSIBLE_PROBLEMS,
  };
};
