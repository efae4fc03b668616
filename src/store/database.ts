import { CamelCasePlugin, Kysely, PostgresDialect, type RawBuilder, sql } from 'kysely';
import pg from 'pg';
import { chunks } from '../base/collections.js';
import { InputError, messageOf } from '../base/errors.js';
import { isTimeField, snakeCase } from '../base/field-names.js';

/** Queries are SQL templates; each store function states its own row type. */
export type Db = Kysely<Record<string, never>>;

export interface Database {
  readonly db: Db;
  readonly pool: pg.Pool;
}

const { builtins, getTypeParser } = pg.types;
const PARSERS: Readonly<Record<number, (text: string) => unknown>> = {
  [builtins.TIMESTAMPTZ]: Date.parse,
  [builtins.DATE]: String,
  [builtins.INT8]: Number,
};

export function openDatabase(url: string, connections: number = 6): Database {
  const pool = new pg.Pool({
    connectionString: url,
    application_name: 'reefcast',
    max: connections,
    connectionTimeoutMillis: 10_000,
    keepAlive: true,
    keepAliveInitialDelayMillis: 30_000,
    // Keepalives free a lost machine's locks within two minutes. Compiling costs more than it saves on short queries.
    options:
      '-c DateStyle=ISO -c TimeZone=UTC -c jit=off -c tcp_keepalives_idle=60 -c tcp_keepalives_interval=10 -c tcp_keepalives_count=5',
    types: { getTypeParser: (oid: number) => PARSERS[oid] ?? (getTypeParser(oid) as unknown) },
  });
  // A lost connection fails its next query; as an unheard event it would end the process.
  pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  const plugins = [new CamelCasePlugin({ maintainNestedObjectKeys: true })];
  return { pool, db: new Kysely({ dialect: new PostgresDialect({ pool }), plugins }) };
}

export const ping = async (db: Db): Promise<void> => void (await sql`select 1`.execute(db));

/** Connects at once, so that a bad address gives one clear message. */
export async function connect(url: string): Promise<Database> {
  if (!/^(postgres(ql)?|socket):/.test(url))
    throw new InputError('DATABASE_URL must look like postgres://user:password@host:5432/database');
  const database = openDatabase(url);
  try {
    await ping(database.db);
    return database;
  } catch (error) {
    await database.pool.end();
    const where = URL.canParse(url) ? ` at ${new URL(url).host}${new URL(url).pathname}` : '';
    throw new InputError(`cannot reach the database${where} (DATABASE_URL): ${messageOf(error)}`);
  }
}

export const at = (time: number): RawBuilder<unknown> => sql`${new Date(time).toISOString()}::timestamptz`;
export const rowsOf = async <Row>(db: Db, query: RawBuilder<Row>): Promise<Row[]> => (await query.execute(db)).rows;
export const firstOf = async <Row>(db: Db, query: RawBuilder<Row>): Promise<Row | undefined> =>
  (await rowsOf(db, query))[0];

/** In code, a missing number is NaN. `keep` names the columns that stay null. */
export function nullsToNaN<Row extends object>(rows: Row[], keep: readonly (keyof Row)[] = []): Row[] {
  for (const row of rows)
    for (const key in row) if (row[key] === null && !keep.includes(key)) (row[key] as unknown) = NaN;
  return rows;
}

/** Rows as a SQL relation with a table's column types. NaN and Infinity become null. */
export function relation(table: string, rows: readonly object[]): RawBuilder<unknown> {
  const fields = Object.keys(rows[0] ?? {}).map((name) => ({ name, column: snakeCase(name), time: isTimeField(name) }));
  const records = rows.map((row) => {
    const record: Record<string, unknown> = {};
    for (const { name, column, time } of fields) {
      const value = (row as Record<string, unknown>)[name];
      record[column] = time && typeof value === 'number' ? new Date(value) : value;
    }
    return record;
  });
  // Postgres cannot hold NUL in text.
  const json = JSON.stringify(records).replace(/(?<!\\)((?:\\\\)*)\\u0000/g, '$1');
  return sql`jsonb_populate_recordset(null::${sql.id('reefcast', table)}, ${json}::jsonb)`;
}

/** Inserts rows that all have the same fields. The table is `t` in `tail`, which may add ON CONFLICT and RETURNING. */
export async function insert<Returned = unknown>(
  db: Db,
  table: string,
  rows: readonly object[],
  tail: RawBuilder<unknown> = sql``,
): Promise<Returned[]> {
  const returned: Returned[] = [];
  for (const some of chunks(rows, 2000)) {
    const columns = sql.join(Object.keys(some[0]).map((name) => sql.id(snakeCase(name))));
    const query = sql<Returned>`insert into ${sql.id('reefcast', table)} as t (${columns}) select ${columns} from ${relation(table, some)} ${tail}`;
    returned.push(...(await rowsOf(db, query)));
  }
  return returned;
}

/** Inserts, or updates the rows with the same `key` where they differ. */
export async function upsert(db: Db, table: string, key: readonly string[], rows: readonly object[]): Promise<void> {
  const names = Object.keys(rows[0] ?? {}).filter((name) => !key.includes(name));
  const list = (some: readonly string[], ...owner: string[]): RawBuilder<unknown> =>
    sql.join(some.map((name) => sql.id(...owner, snakeCase(name))));
  if (rows.length === 0) return;
  await insert(
    db,
    table,
    rows,
    sql`on conflict (${list(key)}) do update set (${list(names)}) = row(${list(names, 'excluded')})
    where (${list(names, 't')}) is distinct from (${list(names, 'excluded')})`,
  );
}
