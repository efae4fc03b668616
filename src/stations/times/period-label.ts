import { InputError, quote } from '../../base/errors.js';
import { gapsBetween, quantile } from '../../base/numbers.js';
import { DAY, formatDuration, HOUR, MINUTE } from '../../base/time.js';
import type { Label } from '../../solar/clear-sky.js';
import { fullName } from '../../text/named-columns.js';
import type { Table } from '../../text/table.js';
import { edgeOf } from './edge-words.js';
import type { Twin } from './twin-columns.js';

const REMARK = /\b(time ?stamps?|times?)\b.{0,30}\b(start|beginning) of (the |each )?(\w+ )?(interval|period|hour)/i;

/** A stamp with its offset, a separator, and a second stamp or an ISO duration. */
const RANGE =
  /^(.*?\d:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?(?:Z|[-+]\d\d:?\d\d)?)( ?[-–—~/] ?| \p{L}{1,5} )(PT\w+|[^:]*\d:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?)(.*)$/iu;

const SAMPLE_ROWS = 100;

function timeOfDayIn(text: string): number {
  const [, hour, minute] = /(\d\d?):(\d\d)/.exec(text) ?? [];
  return Number(hour) * HOUR + Number(minute) * MINUTE;
}

/** Whether stamps are periods such as "10:00-10:15", rather than times with an offset such as "10:00-07:00". */
export function areRanges(stamps: readonly string[]): boolean {
  const some = stamps.slice(0, SAMPLE_ROWS);
  const ranges = some.map((stamp) => RANGE.exec(stamp)).filter((range) => range !== null);
  if (ranges.length <= some.length / 2) return false;
  // In "11:45-12:00 PM", the start's half of the day is not written.
  if (ranges.some(([, start, , end]) => /m$/i.test(end) && !/^PT/.test(end) && !/m$/i.test(start))) return false;
  if (ranges.some(([, , separator, end]) => !/^ ?[-–]$/.test(separator) || end.length > 'HH:MM'.length)) return true;
  const ends = new Set(ranges.map(([, , , end]) => end));
  if (ends.size > 2) return true;
  const isShort = ([, start, , end]: RegExpExecArray): boolean => {
    const length = (timeOfDayIn(end) - timeOfDayIn(start) + DAY) % DAY;
    return length > 0 && length <= HOUR && !/\dT\d|:\d\d:/.test(start);
  };
  return ends.size === ranges.length && ranges.every(isShort);
}

/** The start of a range, with a zone that is written only after its end. */
export function startOfRange(stamp: string): string {
  const [, start = stamp, , , zone = ''] = RANGE.exec(stamp) ?? [];
  return /(Z|[-+]\d\d:?\d\d)$/.test(start) ? start : start + zone;
}

export interface Stamping {
  readonly columns: readonly number[];
  /** Whether the stamps are the starts of ranges. */
  readonly ranges: boolean;
  /** The rows' clock readings, and the file's other columns of times. */
  readonly walls: readonly number[];
  readonly twins: readonly Twin[];
  /** Whether the stamps' column has a name like "time", which would not be half of a pair. */
  readonly isGeneric: boolean;
}

/** A period's end may be written as its last second or minute. */
const SHORT_END = MINUTE;

/** What a stamp marks. Undefined if neither the file nor the settings say. */
export function findLabel(
  table: Table,
  { columns, ranges, walls, twins, isGeneric }: Stamping,
  { label, timeColumn }: { readonly label?: Label; readonly timeColumn?: string },
): Label | undefined {
  if (label === 'instant') return label;
  // Where a file gives both ends, either label describes the same periods.
  if (ranges) return 'start';
  if (label && timeColumn !== undefined) return label;
  const named = edgeOf(table, columns);
  const near = twins.filter(({ ahead }) => ahead !== 0 && Math.abs(ahead) <= HOUR);
  const other = near.find(({ column, ahead }) => edgeOf(table, [column]) === (ahead > 0 ? 'end' : 'start'));
  if (other) return other.ahead > 0 ? 'start' : 'end';

  const gaps = gapsBetween(walls).map(Math.abs);
  // The lower quartile ignores missing rows.
  const step = quantile(gaps, 0.25);
  const isOneStep = (ahead: number): boolean => {
    if (Number.isNaN(step)) return ahead % MINUTE === 0 && HOUR % ahead === 0;
    return ahead <= step && ahead >= step - Math.min(SHORT_END, step / 2);
  };
  const next = near.find(({ ahead, isOtherZone }) => ahead > 0 && !isOtherZone && isOneStep(ahead));
  // An hour's difference may also be that of two zones, and one row shows no step.
  const isSure = next?.ahead !== HOUR && !Number.isNaN(step);
  if (next && (isSure || named === 'start' || !isGeneric)) return 'start';
  if (label ?? named) return label ?? named;
  if (next) {
    const own = quote(fullName(table, columns[columns.length - 1]));
    throw new InputError(
      `${quote(fullName(table, next.column))} is ${formatDuration(next.ahead)} after ${own}; set label (--label) to start ` +
        `if ${own} begins each period, or to end if it ends it`,
    );
  }
  return table.preamble.some((line) => REMARK.test(line)) ? 'start' : undefined;
}
