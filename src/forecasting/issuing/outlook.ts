import { digest } from '../../base/digest.js';
import { DAY, floorTo, HOUR } from '../../base/time.js';
import type { Known } from '../history/known.js';
import { limitsDuring } from '../../solar/plant-limits.js';
import { localDay, periodsOfDay } from '../local-days.js';
import { roleOf, targetsOf } from '../roles.js';
import type { Calibration } from './calibration.js';
import type { Models } from './ladder.js';
import { forecastPeriod, type PeriodForecast } from './period.js';
import type { Issuing } from './power.js';

/** No outlook reaches further, whatever the feed does. */
export const LONGEST_OUTLOOK = 16 * DAY;

export interface OutlookPeriod extends PeriodForecast {
  /** The local day that the period's middle falls on. */
  readonly day: string;
  /** 0 for today, 1 for tomorrow. */
  readonly leadDays: number;
}

export interface Outlook {
  readonly issueTime: number;
  readonly step: number;
  /** As `outlookBasis` gives it. */
  readonly basis: string;
  readonly periods: readonly OutlookPeriod[];
}

/** The periods of a local day that end after `after`, from the WRF-only models or `rules`, as far as WRF covers them. */
export async function forecastDay(
  given: Omit<Issuing, 'allowed'>,
  leadDays: number,
  after: number,
): Promise<OutlookPeriod[]> {
  const { known } = given;
  const { timezone } = known.site;
  const day = localDay(timezone, known.time, leadDays);
  const issuing = { ...given, allowed: ['wrf' as const] };
  const periods: OutlookPeriod[] = [];
  for (const validTime of periodsOfDay(timezone, day, known.step)) {
    const period = validTime > after && known.nwp(validTime) && (await forecastPeriod(issuing, validTime, leadDays));
    if (period) periods.push({ ...period, day, leadDays });
  }
  return periods;
}

/**
 * The outlook is issued again whenever this changes: with a new run, more of a run, other limits, the first model, or
 * the plant found down or running again. Undefined if no run reaches ahead.
 */
export async function outlookBasis(known: Known, models: Models): Promise<string | undefined> {
  const { site, step, time } = known;
  const { newest, end } = known.feedExtent();
  if (end <= time) return undefined;
  const limits = limitsDuring(known.limits, time, end);
  // While the plant is down, the guess at its return moves on with the hours.
  const down = known.downSince() === undefined ? null : floorTo(time, HOUR);
  const modelled: string[] = [];
  for (const target of targetsOf(site)) {
    const role = roleOf(target, step, 'wrf', 0);
    if (await models.own(role)) modelled.push(target);
    else if (!site.alone && (await models.pooled(role))) modelled.push(`pooled ${target}`);
  }
  return digest([step, newest, end, limits, down, modelled]);
}

/** From now until the weather feed ends, on the grid of `known`. Undefined if that holds nothing. */
export async function issueOutlook(
  known: Known,
  models: Models,
  calibration: Calibration,
  basis: string,
): Promise<Outlook | undefined> {
  const reach = Math.min(known.feedExtent().end, known.time + LONGEST_OUTLOOK);
  const periods: OutlookPeriod[] = [];
  for (let leadDays = 0; known.time + (leadDays - 1) * DAY <= reach; leadDays++)
    periods.push(...(await forecastDay({ known, models, calibration, rules: ['blend'] }, leadDays, known.time)));
  return periods.length > 0 ? { issueTime: known.time, step: known.step, basis, periods } : undefined;
}
