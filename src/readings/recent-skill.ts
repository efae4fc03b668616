import { DAY, floorTo, HOUR } from '../base/time.js';
import { RECENT_DAYS, showsSkill } from '../reporting/shown-scores.js';
import type { Db } from '../store/database.js';
import { hourlyPowerSkill } from '../store/issues/lead-forecasts.js';
import type { SiteGlance } from './fleet.js';

/** `verify` stores only the scores of GHI. Those of power are worked out once an hour, and only when asked for. */
const powerSkills = new WeakMap<Db, { readonly hour: number; readonly bySite: Map<string, number> }>();

/** Live skill against smart persistence an hour ahead: of GHI, or of power where there is only a meter. Else NaN. */
export async function recentSkill(
  db: Db,
  rows: readonly SiteGlance[],
  now: number,
): Promise<(row: SiteGlance) => number> {
  const hour = floorTo(now, HOUR);
  const kept = powerSkills.get(db);
  const bySite = kept?.hour === hour ? kept.bySite : new Map<string, number>();
  powerSkills.set(db, { hour, bySite });
  const wanted = rows.filter(({ site }) => !site.measuresGhi && !bySite.has(site.id)).map(({ site }) => site.id);
  for (const scores of await hourlyPowerSkill(db, wanted, hour - RECENT_DAYS * DAY, hour))
    bySite.set(scores.siteId, showsSkill(scores) ? (scores.skillSmartPersistence ?? NaN) : NaN);
  return ({ site, health }) => {
    if (!site.measuresGhi) return bySite.get(site.id) ?? NaN;
    return health.scores.find(({ horizon }) => horizon === 1)?.skillSmartPersistence ?? NaN;
  };
}
