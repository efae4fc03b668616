import { sql } from 'kysely';
import { chunks } from '../../base/collections.js';
import { DAY } from '../../base/time.js';
import { hourOf, type Sample } from '../../stations/sample.js';
import type { Db } from '../database.js';
import { insert, relation, unlessPresent } from '../sql/insert.js';
import type { Schema } from '../schema/schema.js';
import { at, nullsToNaN } from '../sql/values.js';

/** The hours that still have samples, each with the earlier meaning of its samples if they have one. */
export async function sampledHours(db: Db, siteId: string): Promise<Map<number, string | null>> {
  const rows = await db
    .selectFrom('stationSamples')
    .select((eb) => ['hourEnd', eb.fn.max('meaning').as('meaning')])
    .where('siteId', '=', siteId)
    .groupBy('hourEnd')
    .orderBy('hourEnd')
    .execute();
  return new Map(rows.map(({ hourEnd, meaning }) => [hourEnd, meaning]));
}

/** Removes all that was worked out from a site's samples, for the caller to store anew. */
export async function clearHours(db: Db, siteId: string): Promise<void> {
  for (const table of ['stationHours', 'siteWarnings'] as const)
    await db.deleteFrom(table).where('siteId', '=', siteId).execute();
}

/** Removes the samples that a file gave at these times, and returns how many there were. */
export async function withdrawSamples(
  db: Db,
  siteId: string,
  fileId: number,
  samples: readonly Sample[],
): Promise<number> {
  let count = 0;
  for (const some of chunks(samples, 5000)) {
    const { numDeletedRows } = await db
      .deleteFrom('stationSamples')
      .using(
        relation(
          'stationSamples',
          some.map(({ time }) => ({ time })),
        ),
      )
      .where('stationSamples.siteId', '=', siteId)
      .where('stationSamples.fileId', '=', fileId)
      .whereRef('stationSamples.time', '=', 'given.time')
      .executeTakeFirstOrThrow();
    count += Number(numDeletedRows);
  }
  return count;
}

/** Takes the samples in use out of use, under the name `basis`, and brings back those set aside as `wanted`. */
export async function setSamplesAside(
  db: Db,
  siteId: string,
  basis: string | undefined,
  wanted: string,
): Promise<void> {
  const samples = db.updateTable('stationSamples').where('siteId', '=', siteId);
  if (basis) await samples.set({ setAside: basis }).where('setAside', 'is', null).execute();
  await samples.set({ setAside: null }).where('setAside', '=', wanted).execute();
}

/** Keeps a copy of the samples read by earlier settings that these are about to replace. */
export async function displaceSamples(db: Db, siteId: string, samples: readonly Sample[]): Promise<void> {
  for (const some of chunks(samples, 5000)) {
    const given = relation(
      'stationSamples',
      some.map(({ time }) => ({ time })),
    );
    const taken = db
      .selectFrom('stationSamples')
      .innerJoin(given, 'given.time', 'stationSamples.time')
      .selectAll('stationSamples')
      .where('stationSamples.siteId', '=', siteId)
      .where((eb) => eb('stationSamples.meaning', 'is not', null).or('stationSamples.setAside', 'is not', null));
    await db.insertInto('displacedSamples').expression(taken).execute();
  }
}

/** A sample with the meaning that it has, or null if that is the config's. */
export type MeantSample = Sample & { readonly meaning: string | null };

const EARLIEST = Date.UTC(100, 0);
const BATCH = 10 * DAY;

/**
 * Replaces each of a site's samples by what `convert` makes of it, in batches that are in time order. Of two that land
 * on one time, the second is displaced. `db` is a transaction: the samples wait in a table of its own, so that one
 * which moves cannot land on one that has yet to.
 */
export async function rewriteSamples(
  db: Db,
  siteId: string,
  convert: (samples: readonly MeantSample[]) => MeantSample[],
): Promise<void> {
  await sql`create temporary table waiting (like reefcast.station_samples) on commit drop`.execute(db);
  await sql`create index on pg_temp.waiting (time)`.execute(db);
  for (const table of ['station_samples', 'displaced_samples'])
    await sql`with moved as (delete from ${sql.id('reefcast', table)} where site_id = ${siteId} returning *)
      insert into pg_temp.waiting select * from moved`.execute(db);
  const waiting = db.withSchema('pg_temp').withTables<{ waiting: Schema['stationSamples'] }>().selectFrom('waiting');
  const firstFrom = async (time: number): Promise<number | undefined> =>
    (await waiting.select('time').where('time', '>=', at(time)).orderBy('time').limit(1).executeTakeFirst())?.time;

  for (let start = await firstFrom(EARLIEST); start !== undefined; start = await firstFrom(start + BATCH)) {
    const stored = await waiting
      .select(['time', 'label', 'ghi', 'suspect', 'extras', 'fileId', 'setAside', 'meaning'])
      .where('time', '>=', at(start))
      .where('time', '<', at(start + BATCH))
      .orderBy('time')
      .execute();
    const rows = convert(nullsToNaN(stored, ['setAside', 'meaning'])).map((sample, i) => ({
      ...stored[i],
      ...sample,
      siteId,
      hourEnd: hourOf(sample),
    }));
    const placed = await insert(db, 'stationSamples', rows, (query) => unlessPresent(query).returning('time'));
    const free = new Set(placed.map(({ time }) => time));
    await insert(
      db,
      'displacedSamples',
      rows.filter(({ time }) => !free.delete(time)),
    );
  }
}

/** Removes the steps that can be made again from the samples, which begin at `sampledFrom`. Older ones may be `doubted`. */
export async function clearSteps(db: Db, siteId: string, sampledFrom: number, doubted: boolean): Promise<void> {
  await db.deleteFrom('stationSteps').where('siteId', '=', siteId).where('time', '>', at(sampledFrom)).execute();
  if (!doubted) return;
  await db
    .updateTable('stationSteps')
    .set((eb) => ({ retractedAt: eb.ref('time'), powerRetractedAt: eb.ref('time') }))
    .where('siteId', '=', siteId)
    .execute();
}
