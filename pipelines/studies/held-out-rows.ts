import { InputError } from '../../src/base/errors.js';
import { looksLikeDate } from '../../src/stations/times/time-columns.js';
import type { NamedColumns } from '../../src/text/numeric-table.js';
import { stampParser, utcTimeOf } from '../../src/text/stamps.js';

/** The number of the first row that is held out. At least `least` rows must come before it. */
export function firstHeldOut(rows: number, share: number, least: number): number {
  const first = rows - Math.round(rows * share);
  if (first === rows) throw new InputError(`--holdout ${share} of ${rows} rows is no row at all; give a larger share`);
  if (first < least)
    throw new InputError(
      `--holdout ${share} leaves ${first} of ${rows} rows to search on; at least ${least} are needed`,
    );
  return first;
}

/** The times of the rows; none unless a column holds dates that can all be read. */
function timesOf({ labels }: NamedColumns): number[] {
  const cells = labels.find((label) => looksLikeDate(label.cells[0]))?.cells ?? [];
  try {
    const parse = stampParser(cells, undefined);
    return cells.map((cell) => utcTimeOf(parse(cell)));
  } catch (error) {
    if (error instanceof InputError) return [];
    throw error;
  }
}

/** A warning where the table shows that its last rows are not its latest. */
export function orderWarning(table: NamedColumns, first: number): string | undefined {
  const times = timesOf(table);
  const latest = times.slice(0, first).reduce((a, b) => Math.max(a, b), -Infinity);
  const early = times.findIndex((time, row) => row >= first && time < latest);
  if (early < 0) return undefined;
  return `line ${table.lines[early]} is held out, but is earlier than rows that are not; for a score on later data, sort the table by time`;
}
