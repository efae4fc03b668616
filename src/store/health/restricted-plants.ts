import { sql } from 'kysely';
import type { Db } from '../database.js';
import { relation } from '../sql/insert.js';

/** The sites whose plant was under a planned limit, or down, in the hour that ends at the time given for each. */
export async function findRestrictedPlants(
  db: Db,
  hours: readonly { siteId: string; time: number }[],
): Promise<Set<string>> {
  if (hours.length === 0) return new Set();
  const rows = await db
    .selectFrom(relation('stationHours', hours))
    .select('given.siteId')
    .where((eb) => {
      const hourBefore = sql<number>`${eb.ref('given.time')} - interval '1 hour'`;
      const limits = eb
        .selectFrom('plantLimits as planned')
        .select('planned.siteId')
        .whereRef('planned.siteId', '=', 'given.siteId')
        .where('withdrawnAt', 'is', null)
        .whereRef('fromTime', '<', 'given.time')
        .where('toTime', '>', hourBefore);
      const outages = eb
        .selectFrom('stationHours as hours')
        .select('hours.siteId')
        .whereRef('hours.siteId', '=', 'given.siteId')
        .whereRef('hours.time', '<=', 'given.time')
        .where('hours.time', '>', hourBefore)
        .where('downAt', 'is not', null);
      return eb.or([eb.exists(limits), eb.exists(outages)]);
    })
    .execute();
  return new Set(rows.map(({ siteId }) => siteId));
}
