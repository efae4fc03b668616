import { InputError, quote, quoteAll } from '../base/errors.js';
import { looseName, noSuchColumn, type Table } from './table.js';

/** A name that tells a column from the others: its own, or else all its header's rows. */
export function fullName({ names, headings }: Table, column: number): string {
  const name = names[column];
  return name !== '' && names.indexOf(name) === names.lastIndexOf(name) ? name : headings[column].join(' ');
}

/** The column that a user means: by its name in any row of the header, or in several, with or without its unit. */
export function findNamedColumn(table: Table, name: string): number {
  const withoutUnit = (text: string): string => text.replace(/\s*[([].*| in .*/, '');
  const runs = (cells: readonly string[]): string[] =>
    cells.flatMap((_, from) => cells.slice(from).map((_, more) => cells.slice(from, from + more + 1).join(' ')));
  const tries: ((column: number) => boolean)[] = [
    (i) => table.names[i] === name,
    (i) => looseName(table.names[i]) === looseName(name),
    (i) => looseName(withoutUnit(table.names[i])) === looseName(name),
    (i) => looseName(table.names[i].replace(/[([][^([]*$/, '')) === looseName(name),
    (i) => looseName(table.headings[i].join(' ')) === looseName(name),
    (i) => runs(table.headings[i]).some((run) => [run, withoutUnit(run)].map(looseName).includes(looseName(name))),
  ];
  for (const matches of tries) {
    const found = table.names.flatMap((_, i) => (matches(i) ? [i] : []));
    if (found.length === 1) return found[0];
    if (found.length === 0) continue;
    const names = quoteAll(found.map((i) => fullName(table, i)));
    throw new InputError(`line ${table.headerLine}: more than one column is named ${quote(name)}: ${names}`);
  }
  return -1;
}

/** The same, for a column that must be there. */
export function namedColumn(table: Table, name: string): number {
  const column = findNamedColumn(table, name);
  if (column >= 0) return column;
  const names = table.names.map((_, i) => fullName(table, i)).filter(Boolean);
  throw new InputError(noSuchColumn(name, names));
}
