import { sql } from 'kysely';
import { InputError } from '../base/errors.js';
import type { Site } from '../config/config.js';
import { type Db, firstOf, upsert } from './database.js';

export async function saveSites(db: Db, sites: readonly Site[]): Promise<void> {
  const idsOf = (generated: boolean): string[] =>
    sites.filter((site) => site.generated === generated).map(({ id }) => id);
  const mixed = await firstOf(
    db,
    sql<{ id: string }>`
    select id from reefcast.sites where id = any(case when generated then ${idsOf(false)}::text[] else ${idsOf(true)}::text[] end)`,
  );
  if (mixed)
    throw new InputError(
      `site ${mixed.id}: generated and real data cannot share a site; use another id or another database`,
    );
  const rows = sites.map(({ id, name, latitude, longitude, elevation, timezone, generated }) => ({
    id,
    name,
    latitude,
    longitude,
    elevation,
    timezone,
    generated,
  }));
  // One order for every process, or two of them could deadlock.
  await upsert(
    db,
    'sites',
    ['id'],
    rows.sort((a, b) => (a.id < b.id ? -1 : 1)),
  );
}

/** Whether the site has ever issued on the real clock, which it does now if `now` is true. */
export async function hasIssuedLive(db: Db, siteId: string, now: boolean): Promise<boolean> {
  if (now) await sql`update reefcast.sites set issued_live = true where id = ${siteId} and not issued_live`.execute(db);
  return (
    (await firstOf(db, sql<{ issuedLive: boolean }>`select issued_live from reefcast.sites where id = ${siteId}`))
      ?.issuedLive ?? false
  );
}
