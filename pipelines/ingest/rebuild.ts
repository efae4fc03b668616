import { isDeepStrictEqual } from 'node:util';
import { chunks } from '../../src/base/collections.js';
import { DAY, floorTo, HOUR } from '../../src/base/time.js';
import type { Site } from '../../src/config/config.js';
import { periodMeans, type StationPeriod } from '../../src/stations/periods.js';
import { checkSamples } from '../../src/stations/quality.js';
import { hourOf, type Sample } from '../../src/stations/sample.js';
import { monthOf, monthWarnings, WARNING_LOOKBACK } from '../../src/stations/warnings.js';
import type { Db } from '../../src/store/database.js';
import { loadHours, saveHours, saveSteps } from '../../src/store/hours.js';
import { loadSamples, saveFlags } from '../../src/store/samples.js';
import { replaceWarnings } from '../../src/store/warnings.js';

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

/** Works out flags, means and warnings again around the days that changed, for the periods that are over. */
export async function rebuild(db: Db, site: Site, days: readonly number[], now: number): Promise<void> {
  const months = new Set<number>();
  for (const stretch of stretches(days)) {
    const [from, to] = [stretch[0] - REACH, stretch[stretch.length - 1] + DAY + REACH];
    const stored = await loadSamples(db, site.id, from - REACH, to + REACH);
    const checked = checkSamples(stored, site, site.station.step);
    const inside = (sample: Sample): boolean => hourOf(sample) >= from && hourOf(sample) <= to;
    await saveFlags(
      db,
      site.id,
      checked.filter((sample, i) => inside(sample) && sample.flags !== stored[i].flags),
    );
    // From the last sample that has no part in those periods, so that none of them counts as cut short.
    const near = checked.slice(Math.max(0, checked.findLastIndex(({ end }) => end <= from - 2 * HOUR)));
    const changed = async (step: number): Promise<StationPeriod[]> => {
      const old = new Map((await loadHours(db, site.id, from - HOUR, to, step)).map((each) => [each.time, each]));
      return periodMeans(near, site, step)
        .filter(({ time }) => time > from - HOUR && time <= Math.min(to, now))
        .filter((period) => !isDeepStrictEqual(period, old.get(period.time)));
    };
    await saveHours(db, site.id, await changed(HOUR));
    if (site.step < HOUR) await saveSteps(db, site.id, site.step, await changed(site.step));
    for (const time of [from, ...stretch, to]) months.add(monthOf(time));
  }
  await rewarn(db, site, months);
}

export async function rewarn(db: Db, site: Site, months: Iterable<number>): Promise<void> {
  for (const month of months) {
    const hours = await loadHours(db, site.id, month - WARNING_LOOKBACK, month + 31 * DAY);
    await replaceWarnings(db, site.id, month, monthWarnings(hours, month, site));
  }
}
