import { sql } from 'kysely';
import type { Finding } from '../../diagnosis/finding.js';
import { rowsByKey, siteKeys } from '../sql/query-by-key.js';
import type { Db } from '../database.js';
import type { SiteSpan } from '../measurements/periods.js';
import { upsert } from '../sql/insert.js';
import { at, listed } from '../sql/values.js';

export interface Diagnosis {
  readonly siteId: string;
  readonly diagnosedAt: number;
  /** A digest of what it was made from. */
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

/** The end of each site's newest hour up to `asOf`; 0 if it has none. */
export async function newestHourEnds(db: Db, sites: readonly { id: string }[], asOf: number): Promise<number[]> {
  const found = await rowsByKey(db, siteKeys(sites), ({ siteId }) =>
    db
      .selectFrom('stationHours')
      .select('time')
      .where('siteId', '=', siteId)
      .where('time', '<=', at(asOf))
      .orderBy('time', 'desc')
      .limit(1),
  );
  return found.map((rows) => rows.at(0)?.time ?? 0);
}

/** For each span, its number of hours, and a mark that shows a change in them without their being loaded. */
export async function hourMarks(db: Db, spans: readonly SiteSpan[]): Promise<{ count: number; mark: number | null }[]> {
  const keys = spans.map(({ siteId, from, to }) => ({ siteId, from: new Date(from), to: new Date(to) }));
  const found = await rowsByKey(db, keys, ({ siteId, from, to }) =>
    db
      .selectFrom('stationHours')
      // A row's xmin names the transaction that last wrote it.
      .select(({ fn }) => [fn.countAll<number>().as('count'), sql<number | null>`sum(hashtext(xmin::text))`.as('mark')])
      .where('siteId', '=', siteId)
      .where((eb) => eb.between('time', from, to)),
  );
  return found.map(([marks]) => marks);
}
