import { sql } from 'kysely';
import { chunks } from '../base/collections.js';
import { DAY } from '../base/time.js';
import { hourOf, type Sample } from '../stations/sample.js';
import type { Db } from './database.js';
import { insert, relation, unlessPresent } from './insert.js';
import type { Schema } from './schema/schema.js';
import { at, nullsToNaN } from './values.js';

/** The hours that still have samples. */
export async function sampledHours(db: Db, siteId: string): Promise<number[]> {
  const rows = await db.selectFrom('stationSamples').select('hourEnd').distinct().where('siteId', '=', siteId).execute();
  return rows.map(({ hourEnd }) => hourEnd);
}

/** Removes all that was worked out from a site's samples, for the caller to store anew. */
export async function clearHours(db: Db, siteId: string): Promise<void> {
  for (const table of ['stationHours', 'siteWarnings'] as const) await db.deleteFrom(table).where('siteId', '=', siteId).execute();
}

/** Removes the samples that a file gave at these times, and returns how many there were. */
export async function withdrawSamples(db: Db, siteId: string, fileId: number, samples: readonly Sample[]): Promise<number> {
  let count = 0;
  for (const some of chunks(samples, 5000)) {
    const { numDeletedRows } = await db
      .deleteFrom('stationSamples')
      .using(relation('stationSamples', some.map(({ time }) => ({ time }))))
      .where('stationSamples.siteId', '=', siteId)
      .where('stationSamples.fileId', '=', fileId)
      .whereRef('stationSamples.time', '=', 'given.time')
      .executeTakeFirstOrThrow();
    count += Number(numDeletedRows);
  }
  return count;
}

/** Takes the samples in use out of use, under the name `basis`, and brings back those set aside as `wanted`. */
export async function setSamplesAside(db: Db, siteId: string, basis: string | undefined, wanted: string): Promise<void> {
  const samples = db.updateTable('stationSamples').where('siteId', '=', siteId);
  if (basis) await samples.set({ setAside: basis }).where('setAside', 'is', null).execute();
  await samples.set({ setAside: null }).where('setAside', '=', wanted).execute();
}

const BATCH = 10 * DAY;

/**
 * Replaces the samples from `from` to `to` by what `convert` makes of them, a batch at a time. It needs a transaction:
 * they wait in a table of its own, so that one which moves cannot land on one that has yet to.
 */
export async function rewriteSamples(db: Db, siteId: string, from: number, to: number, convert: (samples: readonly Sample[]) => Sample[]): Promise<void> {
  await sql`create temporary table waiting (like reefcast.station_samples) on commit drop`.execute(db);
  await sql`with moved as (delete from reefcast.station_samples where site_id = ${siteId} and time >= ${at(from)} returning *)
    insert into pg_temp.waiting select * from moved`.execute(db);
  await sql`create index on pg_temp.waiting (time)`.execute(db);
  const waiting = db.withSchema('pg_temp').withTables<{ waiting: Schema['stationSamples'] }>().selectFrom('waiting');
  for (let start = from; start <= to; start += BATCH) {
    const stored = await waiting
      .select(['time', 'label', 'ghi', 'suspect', 'extras', 'fileId', 'setAside'])
      .where('time', '>=', at(start))
      .where('time', '<', at(start + BATCH))
      .orderBy('time')
      .execute();
    const rows = convert(nullsToNaN(stored, ['setAside'])).map((sample, i) => ({ ...stored[i], ...sample, siteId, hourEnd: hourOf(sample) }));
    await insert(db, 'stationSamples', rows, unlessPresent);
  }
}
