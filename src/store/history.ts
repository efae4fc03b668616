import { DAY, floorTo, HOUR } from '../base/time.js';
import { History, LOOKBACK } from '../forecasting/history/history.js';
import { LONGEST_OUTLOOK } from '../forecasting/issuing/outlook.js';
import { HORIZONS } from '../forecasting/roles.js';
import type { SiteSettings } from '../forecasting/settings.js';
import type { Db } from './database.js';
import { lastMeasuredHour, loadHours } from './hours.js';
import { loadLimits } from './limits.js';
import { type FrameWindow, loadRuns } from './load-frames.js';

type Fleet = readonly SiteSettings[];

async function loadOne(
  db: Db,
  site: SiteSettings,
  window: FrameWindow,
  withSteps: boolean,
  fleet?: ReadonlyMap<string, History>,
): Promise<History> {
  const { asking, asOf } = window;
  // After a long outage, climatology needs the last month that was measured.
  const since = ((await lastMeasuredHour(db, site, asking.from)) ?? asking.from) - LOOKBACK - DAY;
  const hours = await loadHours(db, site.id, since, asOf);
  const steps = withSteps && site.step < HOUR ? await loadHours(db, site.id, since, asOf, site.step) : [];
  const limits = site.plant ? await loadLimits(db, site.id, since) : [];
  return new History(site, hours, await loadRuns(db, site, window), { steps, limits, fleet });
}

/** A neighbour is read as it stands: nothing waits for its ingest. */
async function load(
  db: Db,
  site: SiteSettings,
  fleet: Fleet,
  window: FrameWindow,
  withSteps: boolean,
): Promise<History> {
  const others = new Map<string, History>();
  for (const other of fleet) {
    if (!site.neighbours.some(({ id }) => id === other.id)) continue;
    const ofRadiation = { ...window, radiationOnly: true };
    others.set(other.id, await loadOne(db, other, ofRadiation, withSteps && other.step === site.step));
  }
  return loadOne(db, site, window, withSteps, others);
}

export interface IssueWindow {
  /** The first and the last issue. */
  readonly from: number;
  readonly asOf: number;
  /** A live issue goes out after its time, and may use the runs that have come by then. */
  readonly runsBy?: number;
  readonly step?: number;
}

/** All that can affect the issues on one grid in a window. */
export function loadHistory(
  db: Db,
  site: SiteSettings,
  fleet: Fleet,
  { from, asOf, runsBy = asOf, step = HOUR }: IssueWindow,
): Promise<History> {
  // The curves of clear days are as of the day's start.
  const asking = { from: floorTo(from, DAY), ahead: Infinity };
  const window = { from: from - LOOKBACK, to: asOf + LONGEST_OUTLOOK + DAY, asking, asOf, runsBy };
  return load(db, site, fleet, window, step < HOUR);
}

/** All that can affect what is selected or trained at `asOf`. */
export function loadTrainingHistory(
  db: Db,
  site: SiteSettings,
  fleet: Fleet,
  asOf: number,
  window: number = site.model.window,
): Promise<History> {
  const from = asOf - site.model.holdout - window - DAY;
  const asking = { from, ahead: Math.max(site.reach, HORIZONS.length * HOUR) };
  return load(db, site, fleet, { from: from - LOOKBACK, to: asOf + DAY, asking, asOf, runsBy: asOf }, true);
}
