import { sql } from 'kysely';
import type { Finding } from '../diagnosis/finding.js';
import { rowsByKey, siteKeys } from './by-key.js';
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

/** The end of each site's newest `span` of hours, and a mark that shows a change in them without their being loaded. */
export async function newestHoursMarks(
  db: Db,
  sites: readonly { id: string }[],
  span: number,
  asOf: number,
): Promise<{ end: number; mark: string }[]> {
  const found = await rowsByKey(db, siteKeys(sites), ({ siteId }) => {
    const hours = db.selectFrom('stationHours').where('siteId', '=', siteId);
    const newest = hours.select('time as end').where('time', '<=', at(asOf)).orderBy('time', 'desc').limit(1);
    // A row's xmin names the transaction that last wrote it.
    const mark = sql<string>`count(*) || ' ' || sum(hashtext(xmin::text))`;
    return db.selectFrom(newest.as('newest')).select((eb) => [
      'end',
      hours
        .select(mark.as('mark'))
        .where('time', '>=', sql<number>`${eb.ref('newest.end')} - ${span} * interval '1 millisecond'`)
        .where('time', '<=', eb.ref('newest.end'))
        .$asScalar()
        .as('mark'),
    ]);
  });
  return found.map(([newest = { end: 0, mark: '' }]) => newest);
}
