import { DAY } from '../base/time.js';
import { History, LOOKBACK, WRF_DETAIL_LOOKBACK } from '../forecasting/history/history.js';
import type { SiteSettings } from '../forecasting/settings.js';
import type { Db } from './database.js';
import { loadFrames } from './load-frames.js';
import { lastMeasuredHour, loadHours } from './hours.js';

// To the end of tomorrow, with the hours that features take from around it.
const AHEAD = 3 * DAY;

/**
 * All that can affect what is issued, selected or trained for the times from `from` to `asOf`. A live
 * issue goes out after its time, and may use the runs that have come by then, `runsBy`.
 */
export async function loadHistory(
  db: Db,
  site: SiteSettings,
  from: number,
  asOf: number,
  runsBy: number = asOf,
): Promise<History> {
  // After a long outage, climatology needs the last month that was measured.
  const measured = (await lastMeasuredHour(db, site.id, from)) ?? from;
  const hours = await loadHours(db, site.id, measured - LOOKBACK, asOf);
  const frames = await loadFrames(db, site.id, {
    from: from - LOOKBACK,
    to: asOf + AHEAD,
    detailFrom: from - WRF_DETAIL_LOOKBACK,
    asOf: runsBy,
  });
  const known = frames.map((frame) => (frame.availableAt > asOf ? { ...frame, availableAt: asOf } : frame));
  return new History(site, hours, known);
}

export const loadTrainingHistory = (db: Db, site: SiteSettings, asOf: number): Promise<History> =>
  loadHistory(db, site, asOf - site.model.holdout - site.model.window - DAY, asOf);
