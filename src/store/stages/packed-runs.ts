import { sql } from 'kysely';
import { DAY, floorTo } from '../../base/time.js';
import type { Db } from '../database.js';
import { at } from '../sql/values.js';
import type { Stage } from './stage-names.js';

/** Those that run many times an hour. Health looks further back at the others. */
const FREQUENT: readonly Stage[] = ['ingest', 'ingest_nwp', 'forecast_steps', 'verify'];

/** More of a stage's last runs than the scheduler or any page reads. */
const KEPT_AS_ROWS = 50;

/** Packs a site's runs of the days before yesterday. The view `stage_history` shows them as before. */
export async function packRuns(db: Db, siteId: string, now: number): Promise<void> {
  for (const stage of FREQUENT) {
    const runs = db.selectFrom('stageRuns').where((eb) => eb.and({ siteId, stage }));
    const old = db
      .deleteFrom('stageRuns')
      .where((eb) => eb.and({ siteId, stage }))
      .where('id', '<=', runs.select('id').orderBy('id', 'desc').offset(KEPT_AS_ROWS).limit(1))
      .where('startedAt', '<', at(floorTo(now, DAY) - DAY))
      .where('outcome', '<>', 'running')
      .returningAll();
    const arrays = ['id', 'slot', 'startedAt', 'durationMs', 'outcome', 'message'].map(
      (name) => sql`array_agg(${sql.ref(name)} order by id)`,
    );
    await sql`with old as (${old}) insert into reefcast.packed_runs
      select site_id, stage, min(id), max(started_at), ${sql.join(arrays)}
      from old group by site_id, stage, started_at::date`.execute(db);
  }
}
