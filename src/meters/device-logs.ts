import { remember } from '../base/collections.js';
import { InputError, quote } from '../base/errors.js';
import { DAY } from '../base/time.js';
import type { Layout } from '../stations/formats/format.js';
import { withoutUnfinishedRow } from '../stations/logged-rows.js';
import type { Clock } from '../stations/times/read-clock.js';
import { checkOneDevice, type RowFilter, type TimedRow } from '../stations/values/devices.js';
import type { PowerColumns } from '../stations/values/power-column.js';
import { isMissingCode } from '../text/numbers.js';
import type { Row } from '../text/rows.js';
import { checkWidth, GARBLED_SHARE, readRows, withoutFooter } from '../text/table.js';
import { NumberColumn } from './number-column.js';

/** One device's rows in the order that they were logged, column by column. */
export interface DeviceLog {
  readonly walls: NumberColumn;
  /** NaN where a stamp has none. */
  readonly offsets: NumberColumn;
  readonly lines: NumberColumn;
  /** Of each column that is read. */
  readonly values: readonly NumberColumn[];
}

export interface Plan {
  readonly clock: Clock;
  readonly filter: RowFilter;
  readonly power: PowerColumns;
  readonly columns: readonly number[];
  readonly isUnmeasured: (row: Row) => boolean;
  /** That of `sum_over`, or −1. */
  readonly deviceColumn: number;
  /** Whether the last line has its line end. */
  readonly isEnded: boolean;
}

const MOST_DEVICES = 10_000;
const MOST_NOTES = 3;
const SAMPLE_ROWS = 20_000;

/** Each part, and whether it is the last. */
function* withLast<Part>(parts: Iterable<Part>): Generator<[Part, boolean]> {
  let held: [Part] | undefined;
  for (const part of parts) {
    if (held) yield [held[0], false];
    held = [part];
  }
  if (held) yield [held[0], true];
}

/** The rows of each value of `sum_over`, or all of them under the empty name. */
export function readDeviceLogs(parts: Iterable<Layout>, plan: Plan, notes: string[]): Map<string, DeviceLog> {
  const { clock, filter, power, columns, deviceColumn } = plan;
  const logs = new Map<string, DeviceLog>();
  const byCell = new Map<string, DeviceLog>();
  const newLog = (): DeviceLog => ({
    walls: new NumberColumn(),
    offsets: new NumberColumn(Float32Array),
    lines: new NumberColumn(Float32Array),
    values: columns.map(() => new NumberColumn()),
  });
  const logOf = ({ cells }: Row): DeviceLog =>
    remember(byCell, cells[deviceColumn] ?? '', () => {
      const name = filter.spelling(deviceColumn, cells[deviceColumn] ?? '');
      if (deviceColumn >= 0 && name === '') throw new InputError('names no device in the column of sum_over');
      if (logs.size >= MOST_DEVICES) throw new Error(`has more than the limit of ${MOST_DEVICES} devices in sum_over`);
      return remember(logs, name, newLog);
    });
  const words = { count: 0, first: '' };
  const skipped: string[] = [];
  // The first device's first day from all over the file, and its rows in the last part.
  const [opening, closing]: TimedRow[][] = [[], []];
  let firstLog: DeviceLog | undefined;

  for (const [{ table }, isLast] of withLast(parts)) {
    const all = isLast
      ? withoutUnfinishedRow(withoutFooter(table, clock.columns[0]).rows, plan.isEnded, notes)
      : table.rows;
    readRows(filter.keep(all), GARBLED_SHARE, skipped, (row) => {
      checkWidth(table, row);
      const { wall, offset = NaN } = clock.stampOf(row);
      const log = logOf(row);
      let hasValue = false;
      power.readers.forEach((read, i) => {
        const value = plan.isUnmeasured(row) ? NaN : read(row);
        if (value === undefined && words.count++ === 0)
          words.first = `line ${row.line}: ${quote(row.cells[columns[i]])}`;
        const isMissing = value === undefined || Number.isNaN(value) || isMissingCode(value);
        log.values[i].push(isMissing ? NaN : value);
        hasValue ||= !isMissing;
      });
      log.walls.push(wall);
      log.offsets.push(offset);
      log.lines.push(row.line);
      if (!hasValue || log !== (firstLog ??= log)) return;
      if (opening.length < SAMPLE_ROWS && Math.abs(wall - (opening.at(0)?.wall ?? wall)) <= DAY)
        opening.push({ row, wall });
      if (isLast) closing.push({ row, wall });
    });
  }
  filter.close();
  for (const rows of [opening, closing.slice(-SAMPLE_ROWS)])
    checkOneDevice(clock.table, rows, [...clock.columns, ...columns, deviceColumn]);
  if (!firstLog && words.count > 0) throw new InputError(`${words.first} is not a number, nor is any other value`);
  notes.push(...skipped.slice(0, MOST_NOTES));
  if (words.count > 0) notes.push(`skipped ${words.count} unreadable value(s): ${words.first} is not a number`);
  return logs;
}
