import type { Table } from '../../text/table.js';
import { wordsOf } from '../values/column-names.js';

/** The words by which a header names a period's start or end. */
const EDGES = {
  start:
    /\b(start(ing|zeit|time|datum|tid)?|begin(n|ning)?|anfang|inicio|inicial|inizio|debut|from|von|desde|van|fran)\b|(^|\s)(de|da|du|od|ab)$/,
  end: /\b(end(e|ing|zeit|time|datum)?|stop|fin(al|e)?|fim|einde?|slut|until|bis|hasta|till?)\b|(^|\s)(to|a|au|do|tot|ate)$/,
};

/** "hour" for "hour beginning", and "time" for "from". */
export function withoutEdgeWords(name: string): string {
  const rest = wordsOf(name).replace(EDGES.start, '').replace(EDGES.end, '').trim();
  return rest === '' && name !== '' ? 'time' : rest.replace(/ de$/, '');
}

/** The end of the period that a column is named for, if any. */
export function edgeOf(table: Table, columns: readonly number[]): 'start' | 'end' | undefined {
  const headings = columns.flatMap((column) => table.headings[column]);
  // In "hours from UTC" and "seconds from 1970", the word names no period.
  const texts = headings.flatMap((heading) => [heading, heading.replace(/[([].*/, '')]).map(wordsOf);
  const words = texts.map((text) => text.replace(/\b(from|von|desde|van|since) (?!date|time|datum|zeit|hour)\S.*/, ''));
  const found = (['start', 'end'] as const).filter((edge) => words.some((text) => EDGES[edge].test(text)));
  return found.length === 1 ? found[0] : undefined;
}
