import { sql } from 'kysely';
import type { Config } from '../config/config.js';
import { at, type Db } from './database.js';

/** Deletes only what the config gives an age for. Hourly values, forecasts and models are never pruned. */
export async function prune(
  db: Db,
  siteId: string,
  { samples, nwp, stageRuns }: Config['retention'],
  now: number,
): Promise<void> {
  const remove = async (table: string, column: string, age: number | undefined): Promise<void> => {
    if (age === undefined) return;
    await sql`delete from ${sql.id('reefcast', table)} where site_id = ${siteId} and ${sql.id(column)} < ${at(now - age)}`.execute(
      db,
    );
  };
  await remove('station_samples', 'hour_end', samples);
  await remove('wrf_frames', 'init_time', nwp);
  await remove('stage_runs', 'started_at', stageRuns);
}
