import type { Row } from '../../text/rows.js';
import type { Table } from '../../text/table.js';
import { wordsOf } from './column-names.js';

const OF_QUALITY = /\b(quality|qualitat|qualite|calidad|validity|validation|qual|qc)\b/;
const NOT_MEASURED =
  /\b(bad|invalid|uncertain|questionable|estimat\w+|substitut\w+|missing|no data|comm\w* fail\w*|stale)\b/;

/** Tells the rows whose own column of quality, as a historian or a utility writes it, says that they were not measured. */
export function unmeasuredRows(table: Table, chosen: readonly number[]): (row: Row) => boolean {
  const column = table.names.findIndex((name, i) => OF_QUALITY.test(wordsOf(name)) && !chosen.includes(i));
  if (column < 0) return () => false;
  const verdicts = new Map<string, boolean>();
  return ({ cells }) => {
    const cell = cells[column] ?? '';
    if (!verdicts.has(cell)) verdicts.set(cell, NOT_MEASURED.test(wordsOf(cell)));
    return verdicts.get(cell) === true;
  };
}
