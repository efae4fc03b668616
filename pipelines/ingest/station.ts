import { chunks, unique } from '../../src/base/collections.js';
import { DAY, floorTo, formatTime, HOUR } from '../../src/base/time.js';
import type { Site } from '../../src/config/config.js';
import { readStationFile } from '../../src/sources/station-files.js';
import { hourlyMeans } from '../../src/stations/hourly.js';
import { checkSamples } from '../../src/stations/quality.js';
import { hourOf, type Sample } from '../../src/stations/sample.js';
import { monthOf, monthWarnings, WARNING_LOOKBACK } from '../../src/stations/warnings.js';
import type { Db } from '../../src/store/database.js';
import { loadHours, saveHours } from '../../src/store/hours.js';
import { loadSamples, removeSamples, saveFlags, saveSamples } from '../../src/store/samples.js';
import { replaceWarnings } from '../../src/store/warnings.js';
import type { Context } from '../stage.js';
import { FileLedger, listNow } from './file-ledger.js';

/** A frozen or dead spell is proven within this long, so a sample affects no flag further away. */
const REACH = 2 * DAY;

const dayOf = (sample: Sample): number => floorTo(hourOf(sample), DAY);

/** Unbroken stretches of days, a month at most, so that memory stays bounded. */
function stretches(days: readonly number[]): number[][] {
  const runs: number[][] = [];
  for (const day of [...days].sort((a, b) => a - b)) {
    if (day - (runs.at(-1)?.at(-1) ?? -Infinity) > 2 * REACH) runs.push([]);
    runs[runs.length - 1].push(day);
  }
  return runs.flatMap((run) => chunks(run, 31));
}

/** Works out flags, hourly means and warnings again around the days that changed. */
async function rebuild(db: Db, site: Site, days: readonly number[]): Promise<void> {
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
    await saveHours(db, site.id, hourlyMeans(checked.filter(inside), site));
    for (const time of [from, ...stretch, to]) months.add(monthOf(time));
  }
  for (const month of months) {
    const hours = await loadHours(db, site.id, month - WARNING_LOOKBACK, month + 31 * DAY);
    await replaceWarnings(db, site.id, month, monthWarnings(hours, month, site));
  }
}

function futureProblem(samples: readonly Sample[], { now, replay }: Context): string | undefined {
  const ahead = replay ? undefined : samples.findLast(({ time, ghi }) => time > now + HOUR / 2 && !Number.isNaN(ghi));
  return ahead && `has measurements from the future (${formatTime(ahead.time)}); check station.timezone`;
}

/** Stores the samples of every hour that is over, and returns how many were new or changed. */
export async function ingestStation(context: Context, site: Site): Promise<number> {
  const { column, timeColumn, timezone, label, unit, step, missing, decimal, dateOrder, encoding } = site.station;
  const place = [site.latitude, site.longitude, site.elevation];
  const ledger = await FileLedger.open(context, site.id, 'station', [
    place,
    column,
    timeColumn,
    timezone,
    label,
    unit,
    step,
    missing,
    decimal,
    dateOrder,
    encoding,
  ]);
  const listing = await listNow(context, site.station);
  const changed = listing.files.filter((file) => ledger.needsReading(file));
  let saved = 0;

  // One transaction, or a crash could leave samples whose hours were never worked out.
  const store = async (tx: Db): Promise<void> => {
    const days: number[] = [];
    for (const file of changed) {
      const { samples, problem, unfinished } = readStationFile(file, site, context.replay ? undefined : context.now);
      const contents = {
        items: samples,
        problem: problem ?? futureProblem(samples, context),
        unfinished,
        dueAt: hourOf,
        partOf: dayOf,
      };
      const { fileId, fresh, replace } = await ledger.note(tx, file, contents);
      if (replace) days.push(...unique((await removeSamples(tx, site.id, fileId)).map((hour) => floorTo(hour, DAY))));
      saved += await saveSamples(tx, site.id, fileId, fresh);
      days.push(...unique(fresh.map(dayOf)));
    }
    await rebuild(tx, site, unique(days));
  };
  if (changed.length > 0) await context.db.transaction().execute(store);
  await ledger.close(site.station, listing);
  return saved;
}
