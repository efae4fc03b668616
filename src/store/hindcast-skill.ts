import { HOUR } from '../base/time.js';
import type { Verified } from '../forecasting/scoring/scores.js';
import type { Db } from './database.js';
import { at, nullsToNaN } from './values.js';

/** Daylight hindcasts for the hours ending from `from` to `to` that have a measurement. */
export async function verifiedHindcasts(db: Db, siteId: string, from: number, to: number): Promise<Verified[]> {
  const rows = await db
    .selectFrom('forecastDetails')
    .select(['validTime', 'horizon', 'ghi', 'p10', 'p90', 'clearSky', 'persistence', 'smartPersistence', 'observed'])
    .where((eb) => eb.and({ siteId, isDaylight: true, isHindcast: true }))
    .where((eb) => eb.between('issueTime', at(from - 3 * HOUR), at(to)))
    .where((eb) => eb.between('validTime', at(from), at(to)))
    .where('observed', 'is not', null)
    .orderBy('issueTime')
    .orderBy('horizon')
    .execute();
  return nullsToNaN(rows);
}
