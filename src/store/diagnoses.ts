import { sql } from 'kysely';
import type { Finding } from '../diagnosis/finding.js';
import type { Db } from './database.js';
import { upsert } from './insert.js';
import { at, listed } from './values.js';

export interface Diagnosis {
  readonly siteId: string;
  readonly diagnosedAt: number;
  readonly basis: string;
  readonly findings: readonly Finding[];
}

/** Each site's newest at or before `asOf`. */
export const standingDiagnoses = (db: Db, siteIds: readonly string[], asOf: number): Promise<Diagnosis[]> =>
  db
    .selectFrom(listed(siteIds, 'site'))
    .crossJoinLateral((eb) =>
      eb
        .selectFrom('diagnoses')
        .selectAll()
        .whereRef('siteId', '=', 'site.value')
        .where('diagnosedAt', '<=', at(asOf))
        .orderBy('diagnosedAt', 'desc')
        .limit(1)
        .as('standing'),
    )
    .selectAll('standing')
    .execute();

export const saveDiagnosis = (db: Db, diagnosis: Diagnosis): Promise<void> =>
  upsert(db, 'diagnoses', ['siteId', 'diagnosedAt'], [diagnosis]);

/** The end of a site's newest `span` of hours, and a digest that shows a change in them without their being loaded. */
export async function newestHoursDigest(
  db: Db,
  siteId: string,
  span: number,
  asOf: number,
): Promise<{ end: number; digest: string }> {
  const hours = db.selectFrom('stationHours as hours').where('siteId', '=', siteId);
  const newest = await hours
    .select('time')
    .where('time', '<=', at(asOf))
    .orderBy('time', 'desc')
    .limit(1)
    .executeTakeFirst();
  if (!newest) return { end: 0, digest: '' };
  const { digest } = await hours
    .select(
      sql<string>`encode(sha256(convert_to(string_agg(hours::text, '' order by time), 'UTF8')), 'hex')`.as('digest'),
    )
    .where((eb) => eb.between('time', at(newest.time - span), at(newest.time)))
    .executeTakeFirstOrThrow();
  return { end: newest.time, digest };
}
