import { digest } from '../../base/digest.js';
import { DAY, floorTo, HOUR } from '../../base/time.js';
import type { Known } from '../history/known.js';
import { limitsDuring } from '../history/limits.js';
import { localDay, periodsOfDay } from '../local-days.js';
import type { Calibration } from './calibration.js';
import type { ModelSource } from './ladder.js';
import { forecastPeriod, type PeriodForecast } from './period.js';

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

/** The periods of a local day that end after `after`, from the WRF-only models, as far as WRF covers them. */
export async function forecastDay(
  known: Known,
  models: ModelSource,
  calibration: Calibration,
  leadDays: number,
  after: number,
): Promise<OutlookPeriod[]> {
  const { timezone } = known.site;
  const day = localDay(timezone, known.time, leadDays);
  const issuing = { known, models, calibration, allowed: ['wrf' as const], withRules: false };
  const periods: OutlookPeriod[] = [];
  for (const validTime of periodsOfDay(timezone, day, known.step)) {
    const period = validTime > after && known.wrf(validTime) && (await forecastPeriod(issuing, validTime, leadDays));
    if (period) periods.push({ ...period, day, leadDays });
  }
  return periods;
}

/**
 * The outlook is issued again whenever this changes: with a new run, more of a run, other limits, or the plant found
 * down or running again. Undefined if no run reaches ahead.
 */
export function outlookBasis(known: Known): string | undefined {
  const { initTime, newestEnd, end } = known.feedExtent();
  if (end <= known.time) return undefined;
  const limits = limitsDuring(known.limits, known.time, end);
  // While the plant is down, the guess at its return moves on with the hours.
  const down = known.downSince() === undefined ? null : floorTo(known.time, HOUR);
  return digest([known.step, initTime, newestEnd, end, limits, down]);
}

/** From now until the weather feed ends, on the grid of `known`. Undefined if that holds nothing. */
export async function issueOutlook(
  known: Known,
  models: ModelSource,
  calibration: Calibration,
): Promise<Outlook | undefined> {
  const reach = Math.min(known.feedExtent().end, known.time + LONGEST_OUTLOOK);
  const basis = outlookBasis(known);
  if (basis === undefined) return undefined;
  const periods: OutlookPeriod[] = [];
  for (let leadDays = 0; known.time + (leadDays - 1) * DAY <= reach; leadDays++)
    periods.push(...(await forecastDay(known, models, calibration, leadDays, known.time)));
  return periods.length > 0 ? { issueTime: known.time, step: known.step, basis, periods } : undefined;
}
