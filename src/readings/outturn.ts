import type { Site } from '../config/config.js';
import { type Target, targetsOf } from '../forecasting/roles.js';
import { isPowerScored, type VerifiedPower } from '../forecasting/scoring/power-scores.js';
import type { Db } from '../store/database.js';
import type { LeadForecast } from './leads.js';
import { type MeasurementRow, measurements } from '../store/measurements/trusted.js';
import { type LocalDay, spanOfDays } from './days.js';
import { periodEnds } from '../forecasting/local-days.js';
import { type Lead, pastAtLead } from './leads.js';

/** The forecasts at one lead, live ones and hindcasts apart. */
interface Issued {
  readonly lead: Lead;
  readonly live: readonly LeadForecast[];
  readonly hindcasts: readonly LeadForecast[];
}

export interface Outturn {
  readonly measured: ReadonlyMap<number, MeasurementRow>;
  readonly issued: readonly Issued[];
}

/** What a site can be scored on. Power comes first. */
export const scoredTarget = (site: Site): Target => (targetsOf(site).includes('power') ? 'power' : 'ghi');

/** What was measured and forecast at the site's step on consecutive days. */
export async function loadOutturn(
  db: Db,
  site: Site,
  leads: readonly Lead[],
  days: readonly LocalDay[],
  now: number,
): Promise<Outturn> {
  const { first, last } = periodEnds(spanOfDays(days), site.step);
  const ofLead = async (lead: Lead): Promise<Issued> => {
    const rows = await pastAtLead(db, site, site.step, lead, days, now);
    return {
      lead,
      live: rows.filter(({ isHindcast }) => !isHindcast),
      hindcasts: rows.filter(({ isHindcast }) => isHindcast),
    };
  };
  const [measured, issued] = await Promise.all([
    measurements(db, site, first, Math.min(last, now)),
    Promise.all(leads.map(ofLead)),
  ]);
  return { measured: new Map(measured.map((row) => [row.time, row])), issued };
}

/** Those that count towards the scores of power. */
export const scoredPower = (rows: readonly LeadForecast[], { measured }: Outturn, step: number): VerifiedPower[] =>
  rows
    .map((row) => ({ ...row, step, observedPowerKw: measured.get(row.validTime)?.powerKw ?? NaN }))
    .filter((row) => isPowerScored(row) && row.capacityKw > 0);
