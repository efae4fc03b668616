import { unique } from '../base/collections.js';
import { HOUR, MINUTE } from '../base/time.js';
import type { Site } from '../config/config.js';
import { horizonsOf } from '../forecasting/roles.js';
import type { Db } from '../store/database.js';
import { forecastsAtGates, forecastsAtLead, type Gate, type LeadForecast } from '../store/issues/lead-forecasts.js';
import { type LocalDay, spanOfDays } from './days.js';
import { lastGate, periodEnds } from '../forecasting/local-days.js';

/** How long before its end a period was forecast, or `day` for the outlook of the day before. */
export type Lead = number | 'day';

const USUAL_LEADS = [30 * MINUTE, HOUR, 2 * HOUR, 3 * HOUR];

export const leadLimit = (site: Site, step: number): number => horizonsOf(site, step).length * step;

/** Those that the pages offer. Any other within the site's reach can be asked for. */
export function leadsOf(site: Site, step: number = site.step): Lead[] {
  const reach = leadLimit(site, step);
  return [...unique([step, ...USUAL_LEADS, reach]).filter((lead) => lead % step === 0 && lead <= reach), 'day'];
}

export const leadKey = (lead: Lead): string => (lead === 'day' ? lead : String(lead / MINUTE));

/** Exact, where `formatDuration` would make 1.8 h of 105 minutes. */
const lengthWords = (lead: number): string => (lead % HOUR === 0 ? `${lead / HOUR} h` : `${lead / MINUTE} min`);

export const leadWords = (lead: Lead): string => (lead === 'day' ? 'Day before' : lengthWords(lead));
export const issuedWords = (lead: Lead): string => (lead === 'day' ? 'the day before' : `${lengthWords(lead)} ahead`);

/** The forecasts for consecutive days. The day before ends at the site's day-ahead gate, or else at midnight. */
export async function pastAtLead(
  db: Db,
  site: Site,
  step: number,
  lead: Lead,
  days: readonly LocalDay[],
  now: number,
): Promise<LeadForecast[]> {
  const grid = { siteId: site.id, step };
  const { first, last } = periodEnds(spanOfDays(days), step);
  if (lead !== 'day') return lead % step === 0 ? forecastsAtLead(db, grid, lead, first, Math.min(last, now)) : [];
  const gateOf = ({ date, from }: LocalDay): Gate => ({
    day: date,
    issueTime: site.dayAhead ? lastGate(site, site.dayAhead, from - 1) : from - 1,
  });
  const rows = await forecastsAtGates(db, grid, days.filter(({ from }) => from < now).map(gateOf));
  return rows.filter(({ validTime }) => validTime <= now);
}
