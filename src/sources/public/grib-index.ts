import { InputError, quote } from '../../base/errors.js';
import { formatTime } from '../../base/time.js';

/** A line of the index that NOAA puts beside each GRIB file. */
export interface IndexEntry {
  /** Like `DSWRF:surface`. */
  readonly field: string;
  /** Whether it is a mean or the like over a span, and not the value of an instant. */
  readonly isOverSpan: boolean;
  readonly start: number;
  /** The first byte of the next message; Infinity for the last. */
  readonly end: number;
}

export type ByteRange = Pick<IndexEntry, 'start' | 'end'>;

const LINE = /^\d+(?:\.\d+)?:(\d+):d=(\d{10})\d*:([^:]*:[^:]*):([^:]*)/;

/** `n:offset:d=YYYYMMDDHH:VAR:level:time:` a line. The fields of one message share their offset. */
export function readIndex(text: string, initTime: number): IndexEntry[] {
  const run = formatTime(initTime).replace(/\D/g, '').slice(0, 10);
  const entries: Omit<IndexEntry, 'end'>[] = [];
  for (const [i, line] of text.split('\n').entries()) {
    if (line.trim() === '') continue;
    const [, offset, date, field, time] = LINE.exec(line.trim()) ?? [];
    const start = Number(offset);
    if (!Number.isSafeInteger(start)) throw new InputError(`line ${i + 1} is not that of a GRIB index: ${quote(line)}`);
    if (date !== run) throw new InputError(`line ${i + 1} is of the run of ${date}, not ${run}`);
    if (start < (entries.at(-1)?.start ?? 0)) throw new InputError(`line ${i + 1} goes back in the file`);
    entries.push({ field, start, isOverSpan: /\d-\d/.test(time) });
  }
  return entries.map((entry, i) => ({
    ...entry,
    end: entries.slice(i + 1).find(({ start }) => start > entry.start)?.start ?? Infinity,
  }));
}

/** The bytes of these fields, with neighbours joined. Of a field that is there in both ways, the instant is taken. */
export function rangesOf(index: readonly IndexEntry[], fields: readonly string[]): ByteRange[] {
  const chosen = fields.flatMap((field) => {
    const entries = index.filter((entry) => entry.field === field);
    return entries.find(({ isOverSpan }) => !isOverSpan) ?? entries.at(0) ?? [];
  });
  const ranges: { start: number; end: number }[] = [];
  for (const { start, end } of chosen.sort((a, b) => a.start - b.start)) {
    const last = ranges.at(-1);
    if (last && start <= last.end) last.end = end;
    else ranges.push({ start, end });
  }
  return ranges;
}
