import { groupBy, unique } from '../../base/collections.js';
import { InputError, quote, quoteAll } from '../../base/errors.js';
import { gapsBetween, quantile } from '../../base/numbers.js';
import { HOUR } from '../../base/time.js';
import { fullName, namedColumn } from '../../text/named-columns.js';
import { cellText, type Row } from '../../text/rows.js';
import type { Table } from '../../text/table.js';
import type { TableSettings } from '../settings.js';
import { wordsOf } from './column-names.js';

const MOST_SEEN = 30;

const folded = (text: string): string => cellText(text).normalize('NFKC').toLowerCase();

/** Chooses rows by `where`, in a file that may be read in parts. */
export class RowFilter {
  private readonly tests: { name: string; column: number; wanted: Map<string, string>; seen: Set<string> }[];
  private hasKept = false;

  constructor(table: Table, where: TableSettings['where'] = {}) {
    this.tests = Object.entries(where).map(([name, values]) => ({
      name,
      column: namedColumn(table, name),
      wanted: new Map(values.map((value) => [folded(value), value])),
      seen: new Set(),
    }));
  }

  /** A cell as the config spells it, if `where` lists it. */
  spelling(column: number, cell: string): string {
    return this.tests.find((test) => test.column === column)?.wanted.get(folded(cell)) ?? cellText(cell);
  }

  keep(rows: readonly Row[]): readonly Row[] {
    let kept = rows;
    for (const { column, wanted, seen } of this.tests) {
      const verdicts = new Map<string, boolean>();
      kept = kept.filter(({ cells }) => {
        const cell = cells[column] ?? '';
        if (!verdicts.has(cell)) verdicts.set(cell, wanted.has(folded(cell)));
        if (seen.size < MOST_SEEN) seen.add(cellText(cell));
        return verdicts.get(cell);
      });
    }
    this.hasKept ||= kept.length > 0;
    return kept;
  }

  /** Throws if no row was kept. */
  close(): void {
    const last = this.tests.findLast(({ seen }) => seen.size > 0);
    if (this.hasKept || !last) return;
    const { name, wanted, seen } = last;
    throw new InputError(
      `no row has ${quoteAll([...wanted.values()])} in column ${quote(name)}, which holds ${quoteAll([...seen])}; ` +
        'check where (--where)',
    );
  }
}

/** A row, with the clock reading of its stamp. */
export interface TimedRow {
  readonly row: Row;
  readonly wall: number;
}

const OF_A_DEVICE =
  /\b(inv|inverter|wechselrichter|wr|onduleur|inversor|device|gerat|serial|sn|tag|source|channel|register|meter|zahler|nmi|mpan|ean|obis|string|block|feeder|plant|site|point|signal|metric|entity|id|name|key|unit)\b/;
/** Rows of devices take turns: the column changes between this share of them, in time order. */
const TURNS = 0.25;
/** This share of each device's rows are one step apart, give or take a fifth. */
const REGULAR = { share: 0.6, slack: 0.2 };

/** Whether each group has a step of its own, and their stamps fall together within it. */
function areAbreast(groups: readonly (readonly TimedRow[])[], all: readonly TimedRow[]): boolean {
  const gapsIn = (rows: readonly TimedRow[]): number[] => gapsBetween(rows.map(({ wall }) => wall));
  const gaps = groups.flatMap(gapsIn);
  const step = quantile(gaps, 0.5);
  const regular = gaps.filter((gap) => Math.abs(gap - step) <= REGULAR.slack * step);
  const isRegular = step > 0 && step <= HOUR && regular.length >= REGULAR.share * gaps.length;
  return isRegular && quantile(gapsIn(all), 0.25) < step / groups.length / 2;
}

/** Throws if the rows are of several devices or tags, which would pass for one with a share of the power. */
export function checkOneDevice(table: Table, rows: readonly TimedRow[], ignored: readonly number[]): void {
  const sorted = rows.toSorted((a, b) => a.wall - b.wall);
  const isNamed = (column: number): boolean => OF_A_DEVICE.test(wordsOf(table.headings[column].join(' ')));
  const columns = [...table.names.keys()].filter((column) => !ignored.includes(column));
  for (const column of [...columns.filter(isNamed), ...columns.filter((each) => !isNamed(each))]) {
    const cellOf = ({ row }: TimedRow): string => row.cells[column] ?? '';
    const values = unique(sorted.map(cellOf));
    if (values.length < 2 || values.length > sorted.length / 2) continue;
    const turns = sorted.filter((each, i) => i > 0 && cellOf(each) !== cellOf(sorted[i - 1]));
    if (turns.length <= TURNS * sorted.length) continue;
    // "Inverter temperature" and "Meter status" name a device too.
    const isLabel = isNamed(column) && !values.some((value) => /^[-+]?[\d.,]*$/.test(value));
    const isSure = isLabel && !/stat|mode|alarm|err|qual/i.test(table.names[column]);
    if (!isSure && !areAbreast([...groupBy(sorted, cellOf).values()], sorted)) continue;
    const name = quote(fullName(table, column));
    throw new InputError(
      `line ${turns[0].row.line}: its rows are of several devices, by column ${name} (${quoteAll(values.map(cellText))}); ` +
        `set sum_over (--sum-over) to ${name} to add them up, or choose among them with where (--where)`,
    );
  }
}
