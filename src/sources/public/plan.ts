import { ceilTo, DAY, floorTo, HOUR, MINUTE, timesBetween } from '../../base/time.js';
import { dueTime } from '../../config/nwp.js';
import { LOOKAHEAD } from '../../forecasting/history/history.js';
import { HORIZONS } from '../../forecasting/roles.js';
import type { PublicModel } from '../../nwp/public-models.js';
import { utcHourOf } from '../../solar/position.js';
import type { Occasion, PublicSite } from './provider.js';

/** By the start of each run that a site wants, how many of its hours. */
export type Plan = ReadonlyMap<number, number>;

/** Every model's long runs start this far apart. */
const MAIN_CYCLE = 6 * HOUR;
/** No model is out sooner after its start. */
const SOONEST = 45 * MINUTE;
/** A run between the main ones is soon superseded. */
const SIDE_RUN_LIFE = 3 * HOUR;

/** In hours: how far runs are taken. Open-Meteo gives days for the price of an hour, so its past runs are cut less. */
const LEADS = {
  hrrr: { main: 48, side: 18, leastArchived: 0 },
  gfs: { main: 72, side: 72, leastArchived: 0 },
  'open-meteo': { main: 168, side: 168, leastArchived: 72 },
};

const isMain = (initTime: number): boolean => initTime % MAIN_CYCLE === 0;
const lengthOf = ({ source }: PublicModel, initTime: number): number =>
  LEADS[source][isMain(initTime) ? 'main' : 'side'];
const mainCycle = ({ nwp }: PublicSite): number => Math.max(MAIN_CYCLE, nwp.http.every ?? 0);

export const leadDue = ({ nwp }: PublicSite, initTime: number, lead: number): number =>
  dueTime(nwp, { initTime, validTime: initTime + lead * HOUR });

/** Runs are live for this long after their start, and then belong to the archive. It allows for one that never comes. */
export const liveSpan = (site: PublicSite): number => site.nwp.availableAfter + 2 * mainCycle(site);

/** A replay may have only what was due by its time. */
function dueBy(site: PublicSite, plan: Plan, now: number): Plan {
  const due = new Map<number, number>();
  for (const [initTime, length] of plan) {
    let last = length;
    while (last > 0 && leadDue(site, initTime, last) > now) last--;
    if (last > 0) due.set(initTime, last);
  }
  return due;
}

/** The runs that forecasts may need now. */
export function livePlan(site: PublicSite, { now, replay }: Pick<Occasion, 'now' | 'replay'>): Plan {
  const { http, availableAfter, public: model } = site.nwp;
  const every = http.every ?? model.cycle;
  const starts = timesBetween(ceilTo(now - liveSpan(site), every), replay ? now : now - SOONEST, every).filter(
    (initTime) => isMain(initTime) || http.every !== undefined || now - initTime <= availableAfter + SIDE_RUN_LIFE,
  );
  const plan = new Map(starts.map((initTime) => [initTime, lengthOf(model, initTime)]));
  return replay ? dueBy(site, plan, now) : plan;
}

/** How far a past run is needed: by the hourly forecasts until the next is out, and by the morning's daily product. */
function archivedLength(site: PublicSite, initTime: number, every: number): number {
  const { availableAfter, public: model } = site.nwp;
  const length = lengthOf(model, initTime);
  let needed = availableAfter + every + Math.max(site.reach, HORIZONS.length * HOUR) + LOOKAHEAD;
  const out = leadDue(site, initTime, length);
  const morning = utcHourOf(site.longitude, site.dailyHour) * HOUR;
  const nextMorning = ceilTo(out - morning, DAY) + morning;
  if (isMain(initTime) && nextMorning - out < mainCycle(site))
    needed = Math.max(needed, nextMorning - site.dailyHour * HOUR + 2 * DAY - initTime);
  return Math.min(length, Math.max(Math.ceil(needed / HOUR), LEADS[model.source].leastArchived));
}

/** The runs from `from` until before `to` that begin on a measured day or the day before. */
export function archivePlan(
  site: PublicSite,
  { from, to, now }: Readonly<Record<'from' | 'to' | 'now', number>>,
  measuredDays: ReadonlySet<number>,
): Plan {
  const every = site.nwp.http.every ?? MAIN_CYCLE;
  const starts = timesBetween(ceilTo(Math.max(from, site.nwp.public.archiveStart), every), to - 1, every).filter(
    (initTime) => [initTime, initTime + DAY].some((time) => measuredDays.has(floorTo(time, DAY))),
  );
  const plan = new Map(starts.map((initTime) => [initTime, archivedLength(site, initTime, every)]));
  return dueBy(site, plan, now);
}
