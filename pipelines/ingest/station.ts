import { unique } from '../../src/base/collections.js';
import { DAY, floorTo, formatTime, HOUR } from '../../src/base/time.js';
import type { Site } from '../../src/config/config.js';
import { joinProblems } from '../../src/sources/files.js';
import { continuedSamples, readStationFile } from '../../src/sources/station-files.js';
import { dueAt, type Sample } from '../../src/stations/sample.js';
import type { Db } from '../../src/store/database.js';
import { isUnsummarised, loadSamples, saveSamples } from '../../src/store/samples.js';
import { displaceSamples } from '../../src/store/station-history.js';
import type { Context } from '../stage.js';
import { pick } from './edits.js';
import { FileLedger, listNow } from './file-ledger.js';
import { followPlantEdit } from './plant-edit.js';
import { dayOf, rebuild } from './rebuild.js';
import { followStationEdit, STATION_KEYS } from './station-edit.js';

function futureProblem(samples: readonly Sample[], site: Site, { now, replay }: Context): string | undefined {
  const hasValue = ({ ghi, extras }: Sample): boolean =>
    site.measuresGhi ? !Number.isNaN(ghi) : Object.keys(extras).length > 0;
  const ahead = replay ? undefined : samples.findLast((sample) => sample.time > now + HOUR / 2 && hasValue(sample));
  return ahead && `has measurements from the future (${formatTime(ahead.time)}); check station.timezone`;
}

/** Stores the samples of every step that is over, and returns how many were new or changed. */
export async function ingestStation(context: Context, site: Site): Promise<number> {
  const settings = [pick(site.station, STATION_KEYS), site.plant?.powerColumn, site.step];
  const ledger = await FileLedger.open(context, site.id, 'station', settings);
  const listing = await listNow(context, site.station);
  const listed = new Set(listing.files.map(({ name }) => name));
  const gone = [...ledger.records.values()].filter(({ name }) => !listed.has(name));
  let saved = 0;

  // One transaction, or a crash could leave an edit half followed, or samples whose hours were never worked out.
  await context.db.transaction().execute(async (tx: Db) => {
    const { days, rewritten } = await followStationEdit({ ...context, db: tx }, site, ledger, listing.files);
    const edited = days.length > 0;
    days.push(...(await followPlantEdit({ ...context, db: tx }, site)));
    // An hour whose last sample never came ends all the same.
    const hour = floorTo(context.now, HOUR);
    if (await isUnsummarised(tx, site.id, hour)) days.push(floorTo(hour, DAY));
    for (const file of listing.files.filter((each) => ledger.needsReading(each))) {
      const reading = await readStationFile(file, site, context.replay ? undefined : context.now);
      const { problem, unfinished } = reading;
      const samples = await continuedSamples(reading, async (time) =>
        (await loadSamples(tx, site.id, time, time - 1)).at(-1),
      );
      const { fileId, fresh } = await ledger.note(tx, file, {
        items: samples,
        problem: joinProblems(futureProblem(samples, site, context), problem),
        unfinished,
        dueAt: (sample) => dueAt(sample, site.step),
        partOf: dayOf,
      });
      // Reading an old file again must not undo the corrections of a later one that has gone.
      const spared = rewritten ? gone.filter(({ modified }) => modified > file.modified).map(({ id }) => id) : [];
      if (edited) await displaceSamples(tx, site.id, fresh);
      saved += await saveSamples(tx, site.id, fileId, fresh, spared);
      days.push(...unique(fresh.map(dayOf)));
    }
    await rebuild(tx, site, unique(days), context.now);
  });
  await ledger.close(site.station, listing);
  return saved;
}
