import { InputError, quote } from '../../base/errors.js';
import type { Row } from '../../text/rows.js';
import type { Columns } from './columns.js';

const STANDING =
  /^(|open|closed|active|approved|confirmed|planned|scheduled|in progress|ongoing|completed?|done|finished)$/i;
const CANCELLED = /^(cancell?ed|withdrawn|rejected|dismissed|deleted)\b/i;

export function isCancelled({ cells }: Row, { status, notes }: Columns): boolean {
  const word = cells[status] ?? '';
  if (CANCELLED.test(word)) return true;
  if (!STANDING.test(word))
    throw new InputError(
      `the status ${quote(word)} does not say whether the limit holds; write "confirmed" or "cancelled", ` +
        'or list the column in plant.availability.ignore_columns',
    );
  const note = notes.map((column) => cells[column] ?? '').find((text) => CANCELLED.test(text));
  if (note === undefined || word !== '') return false;
  throw new InputError(`has the note ${quote(note)}; delete the row, or say in a column "status" whether it holds`);
}
