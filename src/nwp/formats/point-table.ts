import { InputError, quote } from '../../base/errors.js';
import { DAY, formatTime, HOUR, SECOND } from '../../base/time.js';
import type { Label } from '../../solar/clear-sky.js';
import { type DecimalMark, isMissingCode, notANumber, numberReaders } from '../../text/numbers.js';
import type { Row } from '../../text/rows.js';
import type { DateOrder } from '../../text/dates.js';
import { stampParser, utcTimeOf } from '../../text/stamps.js';
import {
  checkWidth,
  findColumn,
  GARBLED_SHARE,
  noSuchColumn,
  readRows,
  readTable,
  type Table,
  withoutFooter,
} from '../../text/table.js';
import { type Frame, MEAN_SPAN } from '../frame.js';
import { labelled } from '../labels.js';
import { withoutRunningMeans } from '../means.js';
import { isImpossible, whyImpossible } from '../ranges.js';
import { parseCfUnit } from './cf/units.js';

export interface PointTableSettings {
  readonly dateOrder?: DateOrder;
  readonly decimal?: DecimalMark;
  readonly label?: Label;
}

const REQUIRED = ['valid_time', 'init_time', 'SWDOWN'];
const LONGEST_SPAN = (31 * DAY) / SECOND;

/** A unit under the header is believed. Watt-hours pass, since an hour's are its mean in watts. */
function checkStatedUnit({ units, headerLine }: Table, swdown: number): void {
  const text = units[swdown].replace(/^[([]|[)\]]$/g, '');
  const unit = parseCfUnit('flux', text);
  if (!unit || unit.convert(1) === (unit.isSum ? HOUR / SECOND : 1)) return;
  throw new InputError(`line ${headerLine}: SWDOWN is in ${quote(text)}; a point table must give it in W/m²`);
}

/** A model's output already cut out for a site. Times without an offset are UTC, as WRF's are. */
export function readPointTable(text: string, settings: PointTableSettings): { frames: Frame[]; notes: string[] } {
  const whole = readTable(text, (name) => /^valid[ _-]?time$/i.test(name));
  const [valid, init, swdown] = REQUIRED.map((name) => {
    const column = findColumn(whole, name);
    if (column < 0) throw new InputError(`line ${whole.headerLine}: ${noSuchColumn(name, whole.names)}`);
    return column;
  });
  checkStatedUnit(whole, swdown);
  const table = withoutFooter(whole, valid);
  const columns = table.names.flatMap((name, i) =>
    name === '' || i === valid || i === init ? [] : [findColumn(table, name)],
  );
  const readers = numberReaders(table, columns, settings.decimal);
  const parseStamp = stampParser(
    table.rows.flatMap(({ cells }) => [cells[valid] ?? '', cells[init] ?? '']),
    'nwp.date_order',
    settings.dateOrder,
  );
  const timeIn = ({ cells }: Row, column: number): number => utcTimeOf(parseStamp(cells[column]));

  const notes: string[] = [];
  const seen = new Map<string, { line: number; swdown: number }>();
  const frames = readRows(table.rows, GARBLED_SHARE, notes, (row): Frame => {
    checkWidth(table, row);
    const validTime = timeIn(row, valid);
    const initTime = timeIn(row, init);
    if (validTime < initTime)
      throw new InputError(`valid_time ${formatTime(validTime)} is before init_time ${formatTime(initTime)}`);
    const values: Record<string, number> = {};
    columns.forEach((column, i) => {
      const value = readers[i](row) ?? (column === swdown ? notANumber(table, row, column) : NaN);
      if (!Number.isNaN(value) && !isMissingCode(value))
        values[column === swdown ? 'SWDOWN' : table.names[column]] = value;
    });
    if (isImpossible('SWDOWN', values.SWDOWN))
      throw new InputError(`SWDOWN is ${values.SWDOWN}, which ${whyImpossible('SWDOWN', [values.SWDOWN])}`);
    if (values[MEAN_SPAN] === 0) delete values[MEAN_SPAN];
    if (values[MEAN_SPAN] < 1 || values[MEAN_SPAN] > LONGEST_SPAN)
      throw new InputError(`${MEAN_SPAN} is ${values[MEAN_SPAN]}, which cannot be the seconds that a mean covers`);
    const twin = seen.get(`${initTime} ${validTime}`);
    if (twin && Math.abs(twin.swdown - values.SWDOWN) > 0) {
      throw new InputError(
        `repeats the times of line ${twin.line} with another SWDOWN; a point table holds one row for each run and time`,
      );
    }
    seen.set(`${initTime} ${validTime}`, { line: row.line, swdown: values.SWDOWN });
    return { initTime, validTime, values };
  });
  return { frames: withoutRunningMeans(labelled(frames, settings.label)), notes };
}
