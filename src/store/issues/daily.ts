import type { Observed } from '../../forecasting/scoring/outcomes.js';
import type { Db } from '../database.js';
import { at, nullsToNaN } from '../sql/values.js';
import { loadOutcomes, type SitePeriod } from './site-issues.js';
import { HOUR } from '../../base/time.js';

export interface DayProduct {
  readonly issueTime: number;
  readonly kwhM2: number;
  readonly energyKwh: number;
  readonly hours: readonly (SitePeriod & Observed)[];
}

/** The newest daily product for a local day. */
export async function loadDay(db: Db, siteId: string, day: string, asOf: number): Promise<DayProduct | undefined> {
  const totals = await db
    .selectFrom('dailyTotals')
    .select(['issueTime', 'kwhM2', 'energyKwh'])
    .where((eb) => eb.and({ siteId, day }))
    .where('issueTime', '<=', at(asOf))
    .orderBy('issueTime', 'desc')
    .limit(1)
    .execute();
  const [total] = nullsToNaN(totals);
  if (!total) return undefined;
  const span = { id: siteId, step: HOUR, to: total.issueTime };
  const hours = await loadOutcomes(db, span, { product: 'daily', versions: 'newest' });
  return { ...total, hours: hours.filter((hour) => hour.day === day) };
}
