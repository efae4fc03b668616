import { unique } from '../../src/base/collections.js';
import { DAY, floorTo, formatTime, HOUR } from '../../src/base/time.js';
import type { Site } from '../../src/config/config.js';
import { joinProblems } from '../../src/sources/files.js';
import { continuedSamples, readStationFile } from '../../src/sources/station-files.js';
import { dueAt, type Sample } from '../../src/stations/sample.js';
import type { Db } from '../../src/store/database.js';
import { areUnsummarised, loadSamples, saveSamples } from '../../src/store/samples.js';
import { type FileRecord, recordsOfFeeds, settingsOfFeeds } from '../../src/store/source-files.js';
import { displaceSamples } from '../../src/store/station-history.js';
import type { Context } from '../stage.js';
import { isStoredAs, pick } from './edits.js';
import { FileLedger, listNow } from './file-ledger.js';
import { basisOf, followPlantEdit } from './plant-edit.js';
import { dayOf, rebuild } from './rebuild.js';
import { followStationEdit, STATION_KEYS, stationSettings } from './station-edit.js';

function futureProblem(samples: readonly Sample[], site: Site, { now, replay }: Context): string | undefined {
  const hasValue = ({ ghi, extras }: Sample): boolean =>
    site.measuresGhi ? !Number.isNaN(ghi) : Object.keys(extras).length > 0;
  const ahead = replay ? undefined : samples.findLast((sample) => sample.time > now + HOUR / 2 && hasValue(sample));
  return ahead && `has measurements from the future (${formatTime(ahead.time)}); check station.timezone`;
}

/** What is stored of a station, as far as it says whether there is work to do. */
export interface StationState {
  readonly records: Map<string, FileRecord>;
  /** Whether its stored data was read and summed up by other settings than the config's. */
  readonly isEdited: boolean;
  readonly isUnsummarised: boolean;
}

export async function stationStates({ db, now }: Context, sites: readonly Site[]): Promise<StationState[]> {
  const keys = <Name>(feed: Name): { siteId: string; feed: Name }[] => sites.map(({ id }) => ({ siteId: id, feed }));
  const records = await recordsOfFeeds(db, keys('station' as const));
  const settings = await settingsOfFeeds(db, keys('station' as const));
  const bases = await settingsOfFeeds(db, keys('means' as const));
  const unsummarised = await areUnsummarised(db, sites, floorTo(now, HOUR));
  return sites.map((site, i) => ({
    records: records[i],
    isEdited: !isStoredAs(settings[i], stationSettings(site)) || !isStoredAs(bases[i], basisOf(site)),
    isUnsummarised: unsummarised[i],
  }));
}

/** Stores the samples of every step that is over, and returns how many were new or changed. */
export async function ingestStation(context: Context, site: Site, state: StationState): Promise<number> {
  const settings = [pick(site.station, STATION_KEYS), site.plant?.powerColumn, site.step];
  const ledger = new FileLedger(context, site.id, 'station', settings, state.records);
  const listing = await listNow(context, site.station);
  const listed = new Set(listing.files.map(({ name }) => name));
  const gone = [...ledger.records.values()].filter(({ name }) => !listed.has(name));
  let saved = 0;

  async function store(tx: Db): Promise<void> {
    const { days, rewritten } = state.isEdited
      ? await followStationEdit({ ...context, db: tx }, site, ledger, listing.files)
      : { days: [] as number[], rewritten: false };
    const edited = days.length > 0;
    if (state.isEdited) days.push(...(await followPlantEdit({ ...context, db: tx }, site)));
    // An hour whose last sample never came ends all the same.
    if (state.isUnsummarised) days.push(floorTo(context.now, DAY));
    let firstChange = Infinity;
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
      const changed = await saveSamples(tx, site.id, fileId, fresh, spared);
      saved += changed.length;
      firstChange = changed.reduce((first, time) => Math.min(first, time), firstChange);
      days.push(...unique(fresh.map(dayOf)));
    }
    await rebuild({ ...context, db: tx }, site, unique(days), state.isEdited ? undefined : firstChange);
  }

  // One transaction, or a crash could leave an edit half followed, or samples whose hours were never worked out.
  if (state.isEdited || state.isUnsummarised || listing.files.some((file) => ledger.needsReading(file)))
    await context.db.transaction().execute(store);
  await ledger.close(site.station, listing);
  return saved;
}
