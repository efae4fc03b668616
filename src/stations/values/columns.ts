import { findNamedColumn, fullName, namedColumn } from '../../text/named-columns.js';
import type { Table } from '../../text/table.js';
import type { Layout } from '../formats/format.js';
import type { ColumnsToRead } from '../logged-rows.js';
import { NO_COLUMN, type StationSettings } from '../settings.js';
import type { Clock } from '../times/read-clock.js';
import { findGhiColumn } from './ghi-column.js';
import { InputError } from '../../base/errors.js';

const COUNTERS = /^(|unnamed.*|record|recnum|index|id|row)$/i;

/** The names that columns are stored under. One that repeats an earlier column's is told apart by the other rows. */
export const keysOf = (table: Table): string[] =>
  table.names.map((name, i) => (name !== '' && table.names.indexOf(name) === i ? name : fullName(table, i)));

export interface ColumnChoice extends ColumnsToRead {
  /** The columns among which GHI was looked for. Absent if the settings or the format name it. */
  readonly candidates?: readonly number[];
}

/** Which columns are read, and as what. */
export function chooseColumns(
  layout: Layout,
  clock: Clock,
  settings: StationSettings,
  powerColumn?: string,
): ColumnChoice {
  const { table } = clock;
  const measured = table.names.flatMap((name, i) =>
    clock.columns.includes(i) || layout.ignored?.includes(name) ? [] : [i],
  );
  let power = -1;
  if (powerColumn !== undefined)
    power = table.names.includes(powerColumn) ? table.names.indexOf(powerColumn) : findNamedColumn(table, powerColumn);

  const poa = settings.poaColumn === undefined ? -1 : namedColumn(table, settings.poaColumn);

  const name = settings.column ?? layout.column;
  const candidates = name === undefined ? measured.filter((i) => i !== power && i !== poa) : undefined;
  let ghi = -1;
  if (candidates) ghi = findGhiColumn(table, candidates);
  else if (name !== undefined && name !== NO_COLUMN) ghi = namedColumn(table, name);

  const keys = keysOf(table);
  const isExtra = (i: number): boolean => i !== ghi && !COUNTERS.test(keys[i]) && keys.indexOf(keys[i]) === i;
  const kept = keys.flatMap((each, i): [string, number][] => {
    if (i === power && i !== ghi) return [[powerColumn ?? each, i]];
    if (i === poa && i !== ghi) return [[settings.poaColumn ?? each, i]];
    return measured.includes(i) && isExtra(i) ? [[each, i]] : [];
  });
  if (poa >= 0 && poa === ghi)
    throw new InputError('column and poa_column name the same column; for a tilted sensor alone, set column to none');
  return { ghi, extras: new Map(kept), candidates };
}
