import { join } from 'node:path';
import { pino } from 'pino';
import type { Context } from '../pipelines/stage.js';
import type { Config } from '../src/config/config.js';
import { connect, type Database } from '../src/store/database.js';
import { embeddedServer } from '../src/store/embedded/server.js';
import { migrate } from '../src/store/migrate.js';
import { saveSites } from '../src/store/sites.js';

export interface Deployment extends Database, Omit<Context, 'now'> {
  readonly url: string;
}

/** A new embedded database with the config's sites. */
export async function withDeployment(
  folder: string,
  config: Config,
  work: (deployment: Deployment) => Promise<void>,
): Promise<void> {
  const dataDir = join(folder, `data-${config.sites.length}`);
  const { url, release } = await embeddedServer(dataDir);
  const database = await connect(url);
  try {
    await migrate(database.db);
    await saveSites(database.db, config.sites);
    await work({ ...database, url, config, dataDir, log: pino({ level: 'silent' }), replay: true });
  } finally {
    await database.pool.end();
    await release();
  }
}

/** Inserts copies of some of a table's rows. `source` names them `t`; `changes` gives SQL for the columns that differ. */
export async function copyRows(
  { pool }: Database,
  table: string,
  source: string,
  changes: Readonly<Record<string, string>>,
): Promise<void> {
  const { rows } = await pool.query<{ name: string }>(
    `select column_name as name from information_schema.columns
     where table_schema = 'reefcast' and table_name = $1 and is_generated = 'NEVER' and is_identity = 'NO'`,
    [table],
  );
  const names = rows.map(({ name }) => name);
  await pool.query(
    `insert into reefcast.${table} (${names}) select ${names.map((name) => changes[name] ?? `t.${name}`)} from reefcast.${table} t, ${source}`,
  );
}
