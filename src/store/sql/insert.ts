import {
  type AliasedRawBuilder,
  type AnyColumn,
  type Insertable,
  type InsertQueryBuilder,
  type InsertResult,
  type RawBuilder,
  type Selectable,
  sql,
} from 'kysely';
import { chunks } from '../../base/collections.js';
import { snakeCase } from '../../base/field-names.js';
import type { Db } from '../database.js';
import type { Column } from '../schema/columns.js';
import { type Schema, type TableName, TABLES } from '../schema/schema.js';

type Insertion<Name extends TableName> = InsertQueryBuilder<Schema, Name, InsertResult>;

const ROWS_AT_ONCE = 2000;

/** Rows as a relation with a table's column types, sent as one parameter. NaN and Infinity become null. */
export function relation<Name extends TableName, Row extends Partial<Selectable<Schema[Name]>>>(
  table: Name,
  rows: readonly Row[],
): AliasedRawBuilder<Row, 'given'> {
  const declared: Readonly<Record<string, Column<unknown> | undefined>> = TABLES[table];
  const fields = Object.keys(rows[0] ?? {}).map((name) => ({
    name,
    column: snakeCase(name),
    isTime: declared[name]?.type === 'timestamptz',
  }));
  const records = rows.map((row) => {
    const record: Record<string, unknown> = {};
    for (const { name, column, isTime } of fields) {
      const value = (row as Record<string, unknown>)[name];
      if (value instanceof Buffer) record[column] = `\\x${value.toString('hex')}`;
      else record[column] = isTime && typeof value === 'number' ? new Date(value) : value;
    }
    return record;
  });
  // Postgres cannot hold NUL in text.
  const text = JSON.stringify(records);
  const json = text.includes('\\u0000') ? text.replace(/(?<!\\)((?:\\\\)*)\\u0000/g, '$1') : text;
  return sql<Row>`jsonb_populate_recordset(null::${sql.id('reefcast', table)}, ${json}::jsonb)`.as('given');
}

/** Inserts any number of rows that all have the same fields. `finish` may add ON CONFLICT and RETURNING. */
export async function insert<Name extends TableName, Returned = InsertResult>(
  db: Db,
  table: Name,
  rows: readonly Insertable<Schema[Name]>[],
  finish?: (query: Insertion<Name>) => { execute(): Promise<Returned[]> },
): Promise<Returned[]> {
  const returned: Returned[] = [];
  for (const some of chunks(rows, ROWS_AT_ONCE)) {
    const columns = Object.keys(some[0]) as AnyColumn<Schema, Name>[];
    const given = relation(table, some as Partial<Selectable<Schema[Name]>>[]);
    const query = db
      .insertInto(table)
      .columns(columns)
      .expression(sql`select ${sql.join(columns.map((name) => sql.id(name)))} from ${given}`);
    if (finish) returned.push(...(await finish(query).execute()));
    else await query.execute();
  }
  return returned;
}

export const unlessPresent = <Name extends TableName>(query: Insertion<Name>): Insertion<Name> =>
  query.onConflict((conflict) => conflict.doNothing());

/** Inserts, or updates the rows with the same `key` where they differ. */
export async function upsert<Name extends TableName>(
  db: Db,
  table: Name,
  key: readonly AnyColumn<Schema, Name>[],
  rows: readonly Insertable<Schema[Name]>[],
): Promise<void> {
  const names = Object.keys(rows[0] ?? {}).filter((name) => !key.some((column) => column === name));
  const valuesOf = (owner: string): RawBuilder<unknown> =>
    sql`row(${sql.join(names.map((name) => sql.id(owner, name)))})`;
  const changes = Object.fromEntries(names.map((name) => [name, sql.id('excluded', name)]));
  await insert(db, table, rows, (query) =>
    query.onConflict((conflict) =>
      conflict
        .columns(key)
        .doUpdateSet(changes as never)
        .where(valuesOf(table), 'is distinct from', valuesOf('excluded')),
    ),
  );
}
