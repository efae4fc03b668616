import { unique } from '../base/collections.js';
import { HOUR, MINUTE } from '../base/time.js';
import type { Site } from '../config/config.js';
import { horizonsOf } from '../forecasting/roles.js';
import type { Db } from '../store/database.js';
import { type LocalDay, spanOfDays } from './days.js';
import { lastGate, periodEnds } from '../forecasting/local-days.js';
import { type IssuedPeriod, loadIssues } from '../store/issues/load-issues.js';
import { POWER_FIELDS } from '../store/issues/scores.js';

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

const LEAD_FIELDS = [...POWER_FIELDS, 'ghi', 'p10', 'p90', 'rawWrf', 'possibleKw', 'plantState'] as const;

/** A forecast as it stood at its lead. */
export type LeadForecast = IssuedPeriod<(typeof LEAD_FIELDS)[number]>;

/** The schedule waits for the issue that falls due at its gate. */
const GATE_GRACE = 5 * MINUTE;

/** Each day as the newest outlook had it at its gate. Hours of a day that has no outlook come from the daily product. */
async function loadAtGates(db: Db, site: Site, step: number, days: readonly LocalDay[]): Promise<LeadForecast[]> {
  const spans = days.map((day) => {
    const gate = site.dayAhead ? lastGate(site, site.dayAhead, day.from - 1) : day.from - 1;
    return { id: site.id, step, to: gate, madeBy: gate + GATE_GRACE, ...periodEnds(day, step) };
  });
  const outlooks = await loadIssues(db, spans, { product: 'outlook', versions: 'newest' }, LEAD_FIELDS);
  const lacking = step === HOUR ? spans.filter((_, i) => outlooks[i].length === 0) : [];
  const daily = await loadIssues(db, lacking, { product: 'daily', versions: 'newest' }, LEAD_FIELDS);
  return [...outlooks, ...daily].flat().sort((a, b) => a.validTime - b.validTime);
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
  if (lead === 'day') {
    const rows = await loadAtGates(
      db,
      site,
      step,
      days.filter(({ from }) => from < now),
    );
    return rows.filter(({ validTime }) => validTime <= now);
  }
  const { first, last } = periodEnds(spanOfDays(days), step);
  const span = { id: site.id, step, from: first - lead, to: Math.min(last, now) - lead };
  return (await loadIssues(db, [span], { product: 'forecast', versions: 'first', leads: [lead] }, LEAD_FIELDS))[0];
}
