import { sql } from 'kysely';
import { chunks } from '../base/collections.js';
import type { CheckedSample } from '../stations/quality.js';
import { hourOf, type Sample, STEP_MEMORY } from '../stations/sample.js';
import { at, type Db, insert, nullsToNaN, relation, rowsOf } from './database.js';

export type StoredSample = Sample & { readonly flags: number };

/** Returns how many were new or changed. A gap in one file does not erase another file's value. */
export async function saveSamples(db: Db, siteId: string, fileId: number, samples: readonly Sample[]): Promise<number> {
  const rows = samples.map((sample) => ({ siteId, fileId, hourEnd: hourOf(sample), ...sample }));
  const changed = await insert(
    db,
    'station_samples',
    rows,
    sql`
    on conflict (site_id, time) do update
    set (hour_end, label, ghi, suspect, extras, file_id) =
      (excluded.hour_end, excluded.label, excluded.ghi, excluded.suspect, excluded.extras, excluded.file_id)
    where (excluded.ghi is not null or excluded.file_id = t.file_id)
      and (t.label, t.ghi, t.suspect, t.extras) is distinct from (excluded.label, excluded.ghi, excluded.suspect, excluded.extras)
    returning 1`,
  );
  return changed.length;
}

/** Removes a file's samples and the hours made from them, and returns those hours. */
export async function removeSamples(db: Db, siteId: string, fileId: number): Promise<number[]> {
  const rows = await rowsOf(
    db,
    sql<{ time: number }>`
    with gone as (delete from reefcast.station_samples where site_id = ${siteId} and file_id = ${fileId} returning hour_end)
    delete from reefcast.station_hours where site_id = ${siteId} and time in (select hour_end from gone) returning time`,
  );
  return rows.map(({ time }) => time);
}

/** With enough earlier samples, however old, to tell the step at `from`. */
export async function loadSamples(db: Db, siteId: string, from: number, to: number): Promise<StoredSample[]> {
  const select = sql`select time, label, ghi, suspect, extras, flags from reefcast.station_samples where site_id = ${siteId}`;
  return nullsToNaN(
    await rowsOf(
      db,
      sql<StoredSample>`
    (${select} and time < ${at(from)} order by time desc limit ${STEP_MEMORY})
    union all (${select} and time between ${at(from)} and ${at(to)}) order by time`,
    ),
  );
}

export async function saveFlags(db: Db, siteId: string, samples: readonly CheckedSample[]): Promise<void> {
  for (const some of chunks(samples, 5000)) {
    await sql`
      update reefcast.station_samples s set flags = n.flags from ${relation(
        'station_samples',
        some.map(({ time, flags }) => ({ time, flags })),
      )} n
      where s.site_id = ${siteId} and s.time = n.time`.execute(db);
  }
}
