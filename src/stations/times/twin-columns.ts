import { unique } from '../../base/collections.js';
import { InputError } from '../../base/errors.js';
import { quantile } from '../../base/numbers.js';
import { DAY, roundTo } from '../../base/time.js';
import type { Row } from '../../text/rows.js';
import { utcTimeOf } from '../../text/stamps.js';
import type { Stamp } from '../../text/zones.js';
import type { Table } from '../../text/table.js';
import { offsetsOf } from '../../text/zone-names.js';
import { wordsOf } from '../values/column-names.js';
import { looksLikeClock, looksLikeDate, type TimeColumns } from './time-columns.js';

/** Another column of times that keeps its distance from the stamps: the period's other end, or another zone's clock. */
export interface Twin {
  readonly column: number;
  /** Of the stamps, by the time of day: within half a day either way. */
  readonly ahead: number;
  /** Whether its header names another zone than theirs. */
  readonly isOtherZone: boolean;
  readonly isLocal: boolean;
}

const SAMPLE_ROWS = 100;
/** A change of the clocks, or a garbled line, may break the pattern. */
const MOSTLY = 0.8;
const ZONE_WORDS = /^(lo[ck]a+le?|ortszeit|lt|ls?t|ldt|solar|standard|woz|dst)$/;

function zoneWords(table: Table, columns: readonly number[]): string {
  const words = wordsOf(columns.flatMap((column) => table.headings[column]).join(' ')).split(' ');
  return unique(words.filter((word) => ZONE_WORDS.test(word) || offsetsOf(word).length > 0)).join();
}

export function findTwins(table: Table, clock: TimeColumns, parse: (text: string) => Stamp): Twin[] {
  const rows = table.rows.slice(0, SAMPLE_ROWS);
  const timeOf = (text: string): number => {
    try {
      return utcTimeOf(parse(looksLikeClock(text) ? `2000-01-01 ${text}` : text));
    } catch (error) {
      if (error instanceof InputError) return NaN;
      throw error;
    }
  };
  const aheadIn = (row: Row, column: number): number => {
    const difference = timeOf(row.cells[column] ?? '') - timeOf(clock.text(row));
    return difference - roundTo(difference, DAY);
  };
  const holdsTimes = (cell: string): boolean =>
    looksLikeClock(cell) ||
    (looksLikeDate(cell) && cell.length > 10) ||
    /^1\d{9}|\d:\d\d|^[3-6]\d{4}[.,]\d{4}/.test(cell);
  return rows[0].cells.flatMap((cell, column) => {
    if (clock.columns.includes(column) || column >= table.names.length || !holdsTimes(cell)) return [];
    const differences = rows.map((row) => aheadIn(row, column));
    const ahead = quantile(differences, 0.5);
    if (differences.filter((difference) => difference === ahead).length < MOSTLY * rows.length) return [];
    const words = zoneWords(table, [column]);
    const isOtherZone = words !== zoneWords(table, clock.columns);
    return [{ column, ahead, isOtherZone, isLocal: isOtherZone && /lo[ck]a|orts/.test(words) }];
  });
}
