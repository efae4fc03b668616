import { parse } from 'yaml';
import { InputError, messageOf, quote } from '../base/errors.js';
import { decodeText, isCodePage, readBytes } from '../text/decode.js';
import { type DecimalMark, type NumberReader, numberReaders } from '../text/numbers.js';
import { type Row, splitRows } from '../text/rows.js';
import { checkWidth, readRows, type Table } from '../text/table.js';
import { LEGACY_ENCODING, MAX_CONFIG_BYTES, NOT_WESTERN } from './config-file.js';
import type { Keys } from './defaults.js';
import { keyOf, pathOf } from './issues.js';
import { siteSchema } from './schema.js';

export interface TableSettings {
  readonly path: string;
  readonly encoding?: string;
  readonly decimal?: DecimalMark;
}

export interface TableSite {
  readonly line: number;
  readonly keys: Keys;
}

type Kind = 'text' | 'number' | 'boolean' | 'structure';

interface Column {
  readonly name: string;
  readonly place: number;
  readonly kind: Kind;
}

const KINDS: Readonly<Record<string, Kind>> = {
  number: 'number',
  boolean: 'boolean',
  array: 'structure',
  object: 'structure',
};
const TRUTHS = new Map([
  ...['true', 'yes', '1'].map((word) => [word, true] as const),
  ...['false', 'no', '0'].map((word) => [word, false] as const),
]);

const TOTALS = /^(totals?|sum)$/i;

const isNote = (cell: string): boolean => /^#(?![A-Z/0]+[!?A]$)/.test(cell);
const keyIn = (heading: string): string => heading.toLowerCase().replace(/[\s-]+/g, '_');

function put(keys: Record<string, unknown>, [key, ...rest]: readonly string[], value: unknown): Keys {
  if (rest.length === 0) return Object.assign(keys, { [key]: value });
  if (!Object.hasOwn(keys, key)) keys[key] = {};
  put(keys[key] as Record<string, unknown>, rest, value);
  return keys;
}

/** Asks the schema what it makes of text under this key, so that 007 stays an id and no list of keys is kept twice. */
function kindOf(name: string): Kind | undefined {
  if (!/^[a-z]\w*(\.[a-z]\w*)*$/.test(name)) return undefined;
  const path = name.split('.');
  const issues = siteSchema.safeParse(put({}, path, 'text'), { reportInput: true }).error?.issues ?? [];
  for (const issue of issues) {
    const key = keyOf(pathOf(issue));
    if (issue.code === 'unrecognized_keys' || name.startsWith(`${key}.`)) {
      if (issue.code !== 'custom') return undefined;
    } else if (key === name && issue.code === 'invalid_type') return KINDS[issue.expected] ?? 'text';
  }
  return 'text';
}

function tableIn(text: string): Table {
  const { rows, delimiter } = splitRows(text);
  const header = rows.find(({ cells }) => cells.some((cell) => keyIn(cell) === 'id'));
  if (!header) throw new InputError('has no header with a column "id"');
  const isSite = ({ line, cells }: Row): boolean =>
    line > header.line && !isNote(cells[0]) && cells.join() !== header.cells.join();
  const names = header.cells.map(keyIn);
  return {
    names,
    units: [],
    headings: [],
    preamble: [],
    rows: rows.filter(isSite),
    delimiter,
    headerLine: header.line,
  };
}

function columnsOf({ names, rows, headerLine }: Table): Column[] {
  return names.flatMap((name, place) => {
    const refusal = (cause: string): InputError =>
      new InputError(`line ${headerLine}, column ${name === '' ? place + 1 : quote(name)}: ${cause}`);
    if (isNote(name) || (name === '' && rows.every(({ cells }) => !cells[place]))) return [];
    if (name === '') throw refusal('has values but no name');
    const kind = kindOf(name);
    if (!kind) throw refusal('is not a known key; put # before the name of a column of notes');
    if (names.indexOf(name) < place) throw refusal('is there twice');
    const inner = names.find((other) => other.startsWith(`${name}.`));
    if (inner) throw refusal(`cannot stand beside ${quote(inner)}`);
    return [{ name, place, kind }];
  });
}

function valueOf(row: Row, { place, kind }: Column, readNumber: NumberReader): unknown {
  const cell = row.cells[place];
  if (cell.toLowerCase() === 'null') return null;
  if (kind === 'structure') {
    if (!/^[[{]/.test(cell)) throw new InputError(`must be a list in [ ] or a block in { }, not ${quote(cell)}`);
    return parse(cell, { prettyErrors: false });
  }
  if (kind === 'boolean') {
    const truth = TRUTHS.get(cell.toLowerCase());
    if (truth === undefined) throw new InputError(`must be true or false, not ${quote(cell)}`);
    return truth;
  }
  // Spreadsheets have two ways to keep 007 from becoming 7.
  if (kind === 'text') return cell.replace(/^="(.*)"$|^'(?=[\d=+@-])/, '$1');
  // A broken formula or "n/a" must not quietly take the default.
  const number = readNumber(row) ?? NaN;
  if (Number.isNaN(number)) throw new InputError(`must be a number, not ${quote(cell)}`);
  return number;
}

/** A row for each site, and a column for each key. An empty cell gives no key. The values are not checked yet. */
export function readSiteTable({ path, encoding, decimal }: TableSettings): TableSite[] {
  const bytes = readBytes(path, MAX_CONFIG_BYTES);
  const isGuessed = encoding === undefined && isCodePage(bytes);
  const table = tableIn(decodeText(bytes, encoding, MAX_CONFIG_BYTES));
  const columns = columnsOf(table);
  const numeric = columns.filter(({ kind }) => kind === 'number').map(({ place }) => place);
  const readers = numberReaders(table, numeric, decimal);
  readRows(table.rows, 0, [], (row) => checkWidth(table, row));
  const last = table.rows.at(-1);
  if (last && TOTALS.test(last.cells[table.names.indexOf('id')]))
    throw new InputError(
      `line ${last.line}: looks like a row of totals; put # before it or, if it is a site, move it up`,
    );

  return table.rows.map((row) => {
    const keys = {};
    for (const column of columns.filter(({ place }) => row.cells[place] !== '')) {
      try {
        if (isGuessed && !column.name.endsWith('column') && NOT_WESTERN.test(row.cells[column.place]))
          throw new InputError(`${LEGACY_ENCODING}, or set site_table.encoding`);
        put(keys, column.name.split('.'), valueOf(row, column, readers[numeric.indexOf(column.place)]));
      } catch (error) {
        const cause = messageOf(error).replace(/^line \d+: /, '');
        throw new InputError(`line ${row.line}, column ${quote(column.name)}: ${cause}`);
      }
    }
    return { line: row.line, keys };
  });
}
