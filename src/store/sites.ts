import { InputError } from '../base/errors.js';
import type { Site } from '../config/config.js';
import type { Db } from './database.js';
import { upsert } from './insert.js';
import { anyOf } from './values.js';

export async function saveSites(db: Db, sites: readonly Site[]): Promise<void> {
  const idsOf = (generated: boolean): string[] =>
    sites.filter((site) => site.generated === generated).map(({ id }) => id);
  const mixed = await db
    .selectFrom('sites')
    .select('id')
    .where((eb) =>
      eb.or([true, false].map((generated) => eb('generated', '=', generated).and('id', '=', anyOf(idsOf(!generated))))),
    )
    .executeTakeFirst();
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

/** Whether the site has ever issued on the real clock. */
export async function hasIssuedLive(db: Db, siteId: string): Promise<boolean> {
  const site = await db.selectFrom('sites').select('issuedLive').where('id', '=', siteId).executeTakeFirst();
  return site?.issuedLive ?? false;
}

export async function markIssuedLive(db: Db, siteId: string): Promise<void> {
  await db
    .updateTable('sites')
    .set({ issuedLive: true })
    .where('id', '=', siteId)
    .where('issuedLive', '=', false)
    .execute();
}
