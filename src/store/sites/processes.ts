import { randomUUID } from 'node:crypto';
import { sql, type SqlBool } from 'kysely';
import type pg from 'pg';
import type { Database, Db } from '../database.js';
import { upsert } from '../sql/insert.js';

/** A run, a worker or a serve, as it describes itself to the others. */
export interface Process {
  /** Like "worker (pid 12 on north)". */
  readonly title: string;
  readonly source: string;
  readonly isWorker: boolean;
  /** Of the descriptions in its config, by subject. */
  readonly digests: Readonly<Record<string, string | undefined>>;
  readonly refusal: string | null;
}

/** A process that is killed cannot delete its row, but loses its lock. */
const HAS_ENDED = sql<SqlBool>`pg_try_advisory_xact_lock_shared(hashtextextended(lock_name, 0))`;

export const loadLiveProcesses = (db: Db): Promise<Process[]> =>
  db
    .selectFrom('processes')
    .selectAll()
    .where((eb) => eb.not(HAS_ENDED))
    .orderBy('title')
    .execute();

/** Keeps one process's row, and the lock that shows it to be alive. */
export class Registration {
  private readonly lockName = randomUUID();
  private holder?: pg.PoolClient;
  private saved?: Process;

  constructor(private readonly database: Database) {}

  /** Does nothing unless `process` is another object than last time, or the lock was lost. Calls must not overlap. */
  async save(process: Process): Promise<void> {
    const { db, pool } = this.database;
    if (!this.holder) {
      const holder = await pool.connect();
      this.holder = holder.once('error', () => this.holder === holder && this.release());
      try {
        await holder.query('select pg_advisory_lock(hashtextextended($1, 0))', [this.lockName]);
        await db.deleteFrom('processes').where(HAS_ENDED).execute();
      } catch (error) {
        this.release();
        throw error;
      }
    }
    if (process === this.saved) return;
    await upsert(db, 'processes', ['lockName'], [{ lockName: this.lockName, ...process }]);
    if (this.holder) this.saved = process;
  }

  release(): void {
    const { holder } = this;
    this.holder = this.saved = undefined;
    holder?.release(true);
  }
}
