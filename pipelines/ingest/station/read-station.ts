import { unique } from '../../../src/base/collections.js';
import { sum } from '../../../src/base/numbers.js';
import { DAY, floorTo, formatTime, HOUR } from '../../../src/base/time.js';
import { hasStation, type Site, type SiteWithStation } from '../../../src/config/config.js';
import { joinProblems } from '../../../src/sources/files.js';
import { continuedSamples, readStationFile } from '../../../src/sources/station-files.js';
import { labelProblem } from '../../../src/stations/measurements.js';
import { dueAt, type Sample } from '../../../src/stations/sample.js';
import type { Db } from '../../../src/store/database.js';
import { storeTogether } from '../../../src/store/sql/shared-statements.js';
import { END_OF_TIME } from '../../../src/store/sql/values.js';
import { loadStepSpans } from '../../../src/store/measurements/periods.js';
import { areUnsummarised, loadSamples, saveSamples } from '../../../src/store/measurements/samples.js';
import { type FileRecord, recordsOfFeeds, settingsOfFeeds } from '../../../src/store/source-files.js';
import { about, type Context, forEach, succeeded } from '../../stage.js';
import { isStoredAs, pick } from '../edits.js';
import { FileLedger, listNow } from '../file-ledger.js';
import { followPlantEdit, meansSettings } from './plant-edit.js';
import { dayOf, rebuild } from './rebuild.js';
import { followStationEdit, STATION_KEYS, stationSettings } from './station-edit.js';

function futureProblem(samples: readonly Sample[], site: Site, { now, replay }: Context): string | undefined {
  const hasValue = ({ ghi, extras }: Sample): boolean =>
    site.measuresGhi ? !Number.isNaN(ghi) : Object.keys(extras).length > 0;
  const ahead = replay ? undefined : samples.findLast((sample) => sample.time > now + HOUR / 2 && hasValue(sample));
  return ahead && `has measurements from the future (${formatTime(ahead.time)}); check station.timezone`;
}

/** What is stored of a station, as far as it says whether there is work to do. */
interface StationState {
  readonly records: Map<string, FileRecord>;
  /** Whether its stored data was read and summed up by other settings than the config's. */
  readonly isEdited: boolean;
  readonly isUnsummarised: boolean;
}

async function stationStates({ db, now }: Context, sites: readonly SiteWithStation[]): Promise<StationState[]> {
  const keys = <Name>(feed: Name): { siteId: string; feed: Name }[] => sites.map(({ id }) => ({ siteId: id, feed }));
  const records = await recordsOfFeeds(db, keys('station' as const));
  const settings = await settingsOfFeeds(db, keys('station' as const));
  const bases = await settingsOfFeeds(db, keys('means' as const));
  const unsummarised = await areUnsummarised(db, sites, floorTo(now, HOUR));
  return sites.map((site, i) => ({
    records: records[i],
    isEdited: !isStoredAs(settings[i], stationSettings(site)) || !isStoredAs(bases[i], meansSettings(site)),
    isUnsummarised: unsummarised[i],
  }));
}

/** What a reading of a site's station stored. */
export interface StationChanges {
  /** How many samples were new or changed. */
  readonly saved: number;
  /** The time of the first of them: Infinity if there is none, and -Infinity after an edit of the settings. */
  readonly firstChange: number;
  /** Why the feed has failed, though it may have given something. */
  readonly failure?: unknown;
}

/** One site's reading of its station, with the files listed. */
interface Pass {
  readonly hasWork: boolean;
  /** Whether the work is small enough to be held in memory beside that of a whole batch. */
  readonly isSmall: boolean;
  /** In one transaction, or a crash could leave an edit half followed, or samples whose hours were never worked out. */
  readonly store: (tx: Db) => Promise<void>;
  readonly close: () => Promise<StationChanges>;
}

const SMALL_BYTES = 256 * 1024;

async function openPass(context: Context, site: SiteWithStation, state: StationState): Promise<Pass> {
  const settings = [pick(site.station, STATION_KEYS), site.plant?.powerColumn, site.step];
  // A copy, since the transaction may be undone.
  const ledger = new FileLedger(context, site.id, 'station', settings, new Map(state.records));
  const listing = await listNow(context, site.station);
  const listed = new Set(listing.files.map(({ name }) => name));
  const gone = [...ledger.records.values()].filter(({ name }) => !listed.has(name));
  let saved = 0;
  let firstChange = state.isEdited ? -Infinity : Infinity;

  async function store(tx: Db): Promise<void> {
    const stepSpans = state.isEdited
      ? await loadStepSpans(tx, { siteId: site.id, from: 0, to: END_OF_TIME })
      : undefined;
    const { days, rewritten } = state.isEdited
      ? await followStationEdit({ ...context, db: tx }, site, ledger, listing.files)
      : { days: [] as number[], rewritten: false };
    if (state.isEdited) days.push(...(await followPlantEdit({ ...context, db: tx }, site)));
    // An hour whose last sample never came ends all the same.
    if (state.isUnsummarised) days.push(floorTo(context.now, DAY));
    for (const file of listing.files.filter((each) => ledger.needsReading(each))) {
      const reading = await readStationFile(file, site, context.replay ? undefined : context.now);
      const { problem, unfinished } = reading;
      const samples = await continuedSamples(reading, async (time) =>
        (await loadSamples(tx, site.id, time, time - 1, 1)).at(-1),
      );
      const { fileId, fresh } = await ledger.note(tx, file, {
        items: samples,
        problem: joinProblems(futureProblem(samples, site, context), problem),
        unfinished,
        dueAt: (sample) => dueAt(sample, site.step),
        partOf: dayOf,
        isSeries: true,
      });
      // Reading an old file again must not undo the corrections of a later one that has gone.
      const spared = rewritten ? gone.filter(({ modified }) => modified > file.modified).map(({ id }) => id) : [];
      const stated = site.station.label ? 'config' : 'source';
      const { changed, refused } = await saveSamples(tx, site.id, fresh, {
        sourceId: fileId,
        arrivedAt: context.now,
        spared,
        labelFrom: reading.isLabelAssumed ? 'assumption' : stated,
      });
      const refusal = labelProblem(refused);
      if (refusal) await ledger.noteRefusal(tx, file, refusal);
      saved += changed.length;
      firstChange = Math.min(firstChange, changed.at(0)?.time ?? Infinity);
      days.push(...unique(changed.map(dayOf)));
    }
    await rebuild({ ...context, db: tx }, site, unique(days), firstChange, stepSpans);
  }

  const unread = listing.files.filter((file) => ledger.needsReading(file));
  return {
    store,
    hasWork: state.isEdited || state.isUnsummarised || unread.length > 0,
    isSmall: !state.isEdited && sum(unread.map(({ size }) => size)) <= SMALL_BYTES,
    close: () =>
      ledger.close(site.station, listing).then(
        () => ({ saved, firstChange }),
        (failure: unknown) => ({ saved, firstChange, failure }),
      ),
  };
}

/**
 * Stores the samples of every step that is over, and gives what changed at each site. Sites with little to
 * read share a transaction. If that fails, each tries by itself, so that a fault is laid at the right one.
 */
export async function readStations(
  context: Context,
  all: readonly Site[],
): Promise<(site: Site) => Promise<StationChanges>> {
  const sites = all.filter(hasStation);
  const states = await stationStates(context, sites);
  const open = (site: SiteWithStation): Promise<Pass> =>
    openPass(about(context, site), site, states[sites.indexOf(site)]);
  const passOf = await forEach(sites, open);
  const small = (await succeeded(sites, passOf)).filter(({ hasWork, isSmall }) => hasWork && isSmall);
  const shared = small.length > 1 ? small : [];
  const areStored = await storeTogether(context.db, shared, context.log);
  return forEach(all, async (site) => {
    if (!hasStation(site)) return { saved: 0, firstChange: Infinity };
    const first = await passOf(site);
    if (shared.includes(first) && areStored) return first.close();
    const pass = shared.includes(first) ? await open(site) : first;
    if (pass.hasWork) await context.db.transaction().execute(pass.store);
    return pass.close();
  });
}
