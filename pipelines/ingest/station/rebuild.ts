import { isDeepStrictEqual } from 'node:util';
import { chunks } from '../../../src/base/collections.js';
import { ceilTo, DAY, floorTo, HOUR } from '../../../src/base/time.js';
import type { Site } from '../../../src/config/config.js';
import type { CheckedSample } from '../../../src/stations/checked-sample.js';
import { periodMeans, type StationPeriod } from '../../../src/stations/periods.js';
import { checkSamples } from '../../../src/stations/quality.js';
import { hourOf, type Sample, STEP_MEMORY } from '../../../src/stations/sample.js';
import { monthOf, monthWarnings, WARNING_LOOKBACK } from '../../../src/stations/warnings.js';
import type { Db } from '../../../src/store/database.js';
import { loadPeriods, loadSpans, savePeriods } from '../../../src/store/measurements/periods.js';
import { loadLimits } from '../../../src/store/measurements/limits.js';
import { loadSamples, saveFlags, type StoredSample } from '../../../src/store/measurements/samples.js';
import { replaceWarnings } from '../../../src/store/measurements/warnings.js';
import { isOrdinary, lastReview } from '../../health/review.js';
import type { Context } from '../../stage.js';

/** A frozen or dead spell is proven within this long, so a sample affects no flag further away. */
const REACH = 2 * DAY;

export const dayOf = (sample: Sample): number => floorTo(hourOf(sample), DAY);

/** Unbroken stretches of days, a month at most, so that memory stays bounded. */
function stretches(days: readonly number[]): number[][] {
  const runs: number[][] = [];
  for (const day of [...days].sort((a, b) => a - b)) {
    if (day - (runs.at(-1)?.at(-1) ?? -Infinity) > 2 * REACH) runs.push([]);
    runs[runs.length - 1].push(day);
  }
  return runs.flatMap((run) => chunks(run, 31));
}

/** The hours whose flags and means are worked out again, with the samples that decide them. */
interface Piece {
  readonly from: number;
  readonly to: number;
  readonly stored: readonly StoredSample[];
  readonly checked: readonly CheckedSample[];
  /** As they are stored, from the hour before `from`. */
  readonly hours: readonly StationPeriod[];
}

async function loadPiece(db: Db, site: Site, from: number, to: number, margin: number): Promise<Piece> {
  const stored = await loadSamples(db, site.id, from - margin, to + margin);
  const hours = await loadPeriods(db, site.id, from - HOUR, to);
  const limits = site.plant?.powerColumn ? await loadLimits(db, site.id, from - margin - REACH) : [];
  return { from, to, stored, hours, checked: checkSamples(stored, site, site.station.step, limits) };
}

/** From any hour, this reaches back into the daylight before the last night. */
const LAST_DAYLIGHT = DAY;
/** Well above what a dead sensor or a plant at rest shows: W/m², and a share of the capacity. */
const ALIVE = { ghi: 20, share: 0.02 };
/** No period has samples that are further apart than this. */
const PERIOD_MARGIN = 2 * HOUR;

/** Whether no spell can reach across from one sample to the next: each instrument has moved, and shows life. */
function endsSpells(
  { measuresGhi, plant }: Site,
  before: CheckedSample,
  { light, power, step }: CheckedSample,
): boolean {
  const lightMoves = light.value > ALIVE.ghi && Math.abs(light.value - before.light.value) > 0;
  const powerMoves = power.value > ALIVE.share * (plant?.acKw ?? 0) && Math.abs(power.value - before.power.value) > 0;
  return step <= HOUR && (lightMoves || !measuresGhi) && (powerMoves || !plant?.powerColumn);
}

/**
 * Where samples have only been added at the end, a few hours decide all that they change. Undefined unless that is
 * sure: the flags must be right from one break in the spells on, and as they were up to a later one.
 */
async function newestPiece(db: Db, site: Site, firstChange: number, now: number): Promise<Piece | undefined> {
  if (firstChange < now - LAST_DAYLIGHT) return undefined;
  const piece = await loadPiece(db, site, floorTo(now - LAST_DAYLIGHT, HOUR), floorTo(now, DAY) + DAY + 2 * REACH, 0);
  const { checked, hours } = piece;
  const settledUntil = Math.min(firstChange, hours.at(-1)?.time ?? -Infinity);
  const breaks = checked.filter(
    (sample, i) => i > STEP_MEMORY && sample.time < settledUntil && endsSpells(site, checked[i - 1], sample),
  );
  if (breaks.length === 0) return undefined;
  const from = floorTo(breaks[breaks.length - 1].start, HOUR) - HOUR;
  return from - PERIOD_MARGIN >= ceilTo(breaks[0].end, HOUR) ? { ...piece, from } : undefined;
}

/** Stores what differs, and gives the hours that did. */
async function renew(
  { db, now }: Context,
  site: Site,
  { from, to, stored, checked, hours }: Piece,
): Promise<StationPeriod[]> {
  const inside = (sample: Sample): boolean => hourOf(sample) >= from && hourOf(sample) <= to;
  await saveFlags(
    db,
    site.id,
    checked.filter((sample, i) => inside(sample) && sample.flags !== stored[i].flags),
  );
  // From the last sample that has no part in those periods, so that none of them counts as cut short.
  const outside = checked.findLastIndex(({ end }) => end <= from - PERIOD_MARGIN);
  const near = checked.slice(Math.max(0, outside));
  const unlike = (periods: readonly StationPeriod[], step: number): StationPeriod[] => {
    const old = new Map(periods.map((each) => [each.time, each]));
    return periodMeans(near, site, step)
      .filter(({ time }) => time > from - HOUR && time <= Math.min(to, now))
      .filter((period) => !isDeepStrictEqual(period, old.get(period.time)));
  };
  const changed = unlike(hours, HOUR);
  await savePeriods(db, site.id, HOUR, changed);
  if (site.step < HOUR) {
    const steps = await loadPeriods(db, site.id, from - HOUR, to, site.step);
    await savePeriods(db, site.id, site.step, unlike(steps, site.step));
  }
  return changed;
}

/**
 * Works out flags, means and warnings again around the days that changed, for the periods that are over. Unless the
 * settings were edited, `firstChange` is the time of the first sample that is new or changed.
 */
export async function rebuild(
  context: Context,
  site: Site,
  days: readonly number[],
  firstChange?: number,
): Promise<void> {
  const { db, config, now } = context;
  if (days.length === 0) return;
  const isRecent = firstChange !== undefined && days.every((day) => day >= now - REACH);
  const newest = isRecent ? await newestPiece(db, site, firstChange, now) : undefined;
  const months = new Set<number>();
  if (newest) {
    const last = newest.hours[newest.hours.length - 1].time;
    const canWait = (hour: StationPeriod): boolean =>
      hour.time > last && lastReview(config, site, hour.time) <= last && isOrdinary(site, hour);
    if ((await renew(context, site, newest)).every(canWait)) return;
    months.add(monthOf(newest.from - REACH)).add(monthOf(now));
  }
  for (const stretch of newest ? [] : stretches(days)) {
    const from = stretch[0] - REACH;
    const to = stretch[stretch.length - 1] + DAY + REACH;
    await renew(context, site, await loadPiece(db, site, from, to, REACH));
    for (const time of [from, ...stretch, to]) months.add(monthOf(time));
  }
  await rewarn(db, site, months);
}

export async function rewarn(db: Db, site: Site, months: Iterable<number>): Promise<void> {
  for (const month of months) {
    const to = month + 31 * DAY;
    const [hours] = await loadSpans(db, [{ siteId: site.id, from: month - WARNING_LOOKBACK, to, extrasFrom: to }]);
    await replaceWarnings(db, site.id, month, monthWarnings(hours(), month, site));
  }
}
