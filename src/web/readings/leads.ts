import { lastGate } from '../../../pipelines/day-ahead.js';
import { unique } from '../../base/collections.js';
import { formatDuration, HOUR, MINUTE } from '../../base/time.js';
import type { Site } from '../../config/config.js';
import { horizonsOf } from '../../forecasting/roles.js';
import type { Db } from '../../store/database.js';
import { forecastsAtGates, forecastsAtLead, type Gate, type LeadForecast } from '../../store/lead-forecasts.js';
import { Refusal } from '../context.js';
import { type LocalDay, periodEnds } from './days.js';

/** How long before its end a period was forecast, or `day` for the outlook of the day before. */
export type Lead = number | 'day';

const USUAL_LEADS = [30 * MINUTE, HOUR, 2 * HOUR, 3 * HOUR];

const reachOn = (site: Site, step: number): number => horizonsOf(site, step).length * step;

/** Those that the pages offer. Any other within the site's reach can be asked for. */
export function leadsOf(site: Site, step: number = site.step): Lead[] {
  const reach = reachOn(site, step);
  return [...unique([step, ...USUAL_LEADS, reach]).filter((lead) => lead % step === 0 && lead <= reach), 'day'];
}

export const leadKey = (lead: Lead): string => (lead === 'day' ? lead : String(lead / MINUTE));
export const leadWords = (lead: Lead): string => (lead === 'day' ? 'Day before' : formatDuration(lead));
export const issuedWords = (lead: Lead): string =>
  lead === 'day' ? 'the day before' : `${formatDuration(lead)} ahead`;

export function leadFrom(site: Site, key: string | undefined): Lead {
  const reach = reachOn(site, site.step);
  if (key === undefined) return Math.min(HOUR, reach);
  if (key === 'day') return key;
  const lead = Number(key) * MINUTE;
  if (lead > 0 && lead <= reach && lead % site.step === 0) return lead;
  throw new Refusal(400, `lead must be day, or minutes in steps of ${site.step / MINUTE} up to ${reach / MINUTE}`);
}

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
  const { first, last } = periodEnds({ from: days[0].from, to: days[days.length - 1].to }, step);
  if (lead !== 'day') return lead % step === 0 ? forecastsAtLead(db, grid, lead, first, Math.min(last, now)) : [];
  const gateOf = ({ date, from }: LocalDay): Gate => ({
    day: date,
    issueTime: site.dayAhead ? lastGate(site, site.dayAhead, from - 1) : from - 1,
  });
  const rows = await forecastsAtGates(db, grid, days.filter(({ from }) => from < now).map(gateOf));
  return rows.filter(({ validTime }) => validTime <= now);
}
