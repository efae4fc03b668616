import { unique } from '../../base/collections.js';
import { InputError, quote } from '../../base/errors.js';
import { formatTime, HOUR, MINUTE, roundTo } from '../../base/time.js';
import { type Location, sunAt } from '../../solar/position.js';
import { parseDate } from '../../text/dates.js';
import { type Row, splitRows } from '../../text/rows.js';
import { namedTable } from '../../text/table.js';
import { wordsOf } from '../values/column-names.js';
import { type Format, topLines } from './format.js';

const HEADER = /Indicativo\W+Tipo\W+\d/i;
/** Global, diffuse and direct: each opens a block of hours in a station's row. */
const KINDS = ['GL', 'DF', 'DT'];

/** When the sun crosses the meridian on a day. */
function solarNoon({ longitude }: Location, day: number): number {
  const meanNoon = day + (12 - longitude / 15) * HOUR;
  // At the pole, the sun's azimuth is its hour angle, counted from north.
  const { azimuth } = sunAt({ latitude: 90, longitude, elevation: 0 }, meanNoon);
  return meanNoon - ((azimuth - 180) / 15) * HOUR;
}

/** A station's values by the hour of true solar time that they end. */
function blockOf(header: Row, { cells }: Row, kind: string): Map<number, string> {
  const start = cells.indexOf(kind, 2) + 1;
  const block = new Map<number, string>();
  for (let i = start; start > 0 && /^\d\d?$/.test(header.cells[i] ?? ''); i++)
    block.set(Number(header.cells[i]), cells[i] ?? '');
  return block;
}

/** The Spanish weather service's daily radiation table: a row a station, and sums in 10 kJ/m² by solar hour across. */
export const aemet: Format = (text, { column }, { place }) => {
  if (!topLines(text, 6).some((line) => HEADER.test(line))) return undefined;
  // The two lines above the header have no delimiter to find.
  const all = splitRows(text, /Indicativo"?([,;\t])/i.exec(text)?.[1]).rows;
  const stations = all.filter(({ cells }) => KINDS.some((kind) => cells.includes(kind, 2)));
  const isChosen = ({ cells }: Row): boolean =>
    cells
      .slice(0, 2)
      .map(wordsOf)
      .includes(wordsOf(column ?? ''));
  const chosen = stations.filter((row) => column === undefined || isChosen(row));
  if (unique(chosen.map(({ cells }) => cells[1])).length !== 1) {
    const listed = unique(stations.map(({ cells: [name, id] }) => `${quote(id)} (${name.slice(0, 60)})`));
    throw new InputError(`is AEMET's table of stations; set column (--column) to one of ${listed.join(', ')}`);
  }
  if (!place) throw new InputError("is in true solar time, which needs the station's position");

  const rows = chosen.flatMap((row): Row[] => {
    const above = all.slice(0, all.indexOf(row));
    const header = above.findLast(({ cells }) => HEADER.test(cells.join()));
    const date = above.findLast(({ cells }) => /^\d+[-/]\d+[-/]\d+$/.test(cells[0]))?.cells[0];
    const day = parseDate(date ?? '', 'dmy');
    if (!header || Number.isNaN(day)) throw new InputError(`line ${row.line}: has no date and header above it`);
    const [global, ...others] = KINDS.map((kind) => blockOf(header, row, kind));
    return [...global].map(([hour, value]) => {
      const end = roundTo(solarNoon(place, day) + (hour - 12) * HOUR, MINUTE);
      return { line: row.line, cells: [formatTime(end), value, ...others.map((block) => block.get(hour) ?? '')] };
    });
  });
  if (rows.length === 0) throw new InputError(`line ${chosen[0].line}: the station has no global radiation (GL)`);
  const [name, id] = chosen[0].cells;
  const table = namedTable(['timestamp', id, 'diffuse', 'direct'], rows);
  return {
    format: 'AEMET',
    table: { ...table, headings: table.headings.with(1, [column ?? name]) },
    column: id,
    label: 'end',
    unit: 'J/cm2',
    step: HOUR,
  };
};
