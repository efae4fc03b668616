import type { Expression } from 'kysely';
import { firstAtLeast } from '../../base/collections.js';
import { DAY, HOUR } from '../../base/time.js';
import { LOOKAHEAD, TENDENCY_LOOKBACK, NWP_DETAIL_LOOKBACK } from '../../forecasting/history/history.js';
import { type RequestWindow, lastNeeded, marginOf, type RunOutline } from '../../forecasting/history/needed-frames.js';
import { type AvailableFrame, type PackedRun, packRuns } from '../../forecasting/history/packed-run.js';
import type { FeedSettings, SiteSettings } from '../../forecasting/settings.js';
import { type Frame, MEAN_SPAN } from '../../nwp/frame.js';
import { withoutRunningMeans } from '../../nwp/means.js';
import { columnsByKey } from '../sql/query-by-key.js';
import type { Db } from '../database.js';
import type { Columns } from '../sql/binary-arrays.js';
import { at } from '../sql/values.js';

export interface FrameWindow {
  /** Valid times. */
  readonly from: number;
  readonly to: number;
  readonly requested: RequestWindow;
  /** Runs that came later than this are left out. */
  readonly runsBy: number;
  /** Those that came after this, but by `runsBy`, count as available at it. */
  readonly asOf: number;
}

export interface FrameRequest {
  readonly site: SiteSettings;
  /** Whether every frame comes with its radiation and air temperature only. */
  readonly radiationOnly: boolean;
}

/** The hours of frames with all their variables in one query: few enough that their text is small beside what is kept. */
const DETAIL_AT_ONCE = 3000 * HOUR;
const RUNS_AT_ONCE = 500;

/** A running mean is made a plain one by the frame before it, which is no further back than this. */
const MEAN_LOOKBACK = DAY;

/** One feed of a site, with its runs as they are loaded. */
interface Feed extends FeedSettings, FrameRequest {
  readonly runs: PackedRun[];
}

const radiantFrames = (db: Db, siteId: Expression<string>, feed: Expression<string>, { to, runsBy }: FrameWindow) =>
  db
    .selectFrom('wrfFrames')
    .where('siteId', '=', siteId)
    .where('feed', '=', feed)
    .where('validTime', '<=', at(to))
    .where('availableAt', '<=', at(runsBy))
    .where('swdown', 'is not', null);

const TIMES = ['initTime', 'validTime', 'availableAt'] as const;

/** Of frames in the order of their valid times, those past their spin-up. */
function outlinesIn(frames: Columns<Record<(typeof TIMES)[number], number>>, spinUp: number): RunOutline[] {
  const runs = new Map<number, { -readonly [Key in keyof RunOutline]: number }>();
  frames.validTime.forEach((time, i) => {
    const initTime = frames.initTime[i];
    const availableAt = frames.availableAt[i];
    if (time < initTime + Math.max(1, spinUp)) return;
    let run = runs.get(initTime);
    if (!run) {
      run = {
        initTime,
        firstTime: time,
        lastTime: time,
        firstAvailableAt: Infinity,
        lastAvailableAt: -Infinity,
        gapMs: 0,
      };
      runs.set(initTime, run);
    }
    run.gapMs = Math.max(run.gapMs, time - run.lastTime);
    run.lastTime = time;
    run.firstAvailableAt = Math.min(run.firstAvailableAt, availableAt);
    run.lastAvailableAt = Math.max(run.lastAvailableAt, availableAt);
  });
  return [...runs.values()].sort((a, b) => a.initTime - b.initTime);
}

async function outlines(db: Db, feeds: readonly Feed[], window: FrameWindow): Promise<RunOutline[][]> {
  const keys = feeds.map(({ site, name }) => ({ siteId: site.id, feed: name }));
  const loaded = await columnsByKey(db, keys, TIMES, ({ siteId, feed }) =>
    radiantFrames(db, siteId, feed, window)
      .select(TIMES)
      .where('validTime', '>=', at(window.from))
      .orderBy('validTime'),
  );
  return loaded.map((unpack, i) => outlinesIn(unpack(), feeds[i].spinUp));
}

interface Wanted {
  readonly feed: Feed;
  readonly initTime: number;
  readonly until: number;
  /** Outside these, a frame comes with its radiation and air temperature only. */
  readonly detailFrom: number;
  readonly detailUntil: number;
}

function wantedOf(feed: Feed, runs: readonly RunOutline[], { requested, from }: FrameWindow): Wanted[] {
  const starts = runs.map(({ initTime }) => initTime);
  return runs.flatMap((run, place) => {
    const newer = runs.slice(place + 1, firstAtLeast(starts, run.lastTime + 1));
    const margin = marginOf(run);
    const until = lastNeeded(run, newer, { ...requested, ahead: requested.ahead + LOOKAHEAD }) + margin;
    if (until === -Infinity) return [];
    if (feed.radiationOnly) return [{ feed, initTime: run.initTime, until, detailFrom: 0, detailUntil: 0 }];
    const detailUntil = Math.max(from, lastNeeded(run, newer, requested) + margin);
    // Other variables are read for targets alone: after the issue, or for a daily product since the start of its day.
    const detailFrom = requested.ahead === Infinity ? requested.from - NWP_DETAIL_LOOKBACK : run.firstAvailableAt;
    return [{ feed, initTime: run.initTime, until, detailFrom: detailFrom - TENDENCY_LOOKBACK - margin, detailUntil }];
  });
}

function inPortions(all: readonly Wanted[]): Wanted[][] {
  const portions: Wanted[][] = [];
  let detail = Infinity;
  for (const wanted of all) {
    if (detail > DETAIL_AT_ONCE || portions[portions.length - 1].length >= RUNS_AT_ONCE) {
      portions.push([]);
      detail = 0;
    }
    portions[portions.length - 1].push(wanted);
    detail += Math.max(0, wanted.detailUntil - Math.max(wanted.initTime, wanted.detailFrom));
  }
  return portions;
}

const BASICS = ['validTime', 'availableAt', 'swdown', 'acswdnb', 't2', 'meanSpan'] as const;

type Loaded = Columns<Record<(typeof BASICS)[number], number> & { variables: Frame['values'] | null }>;

function valuesAt({ variables, swdown, acswdnb, t2, meanSpan }: Loaded, i: number): Frame['values'] {
  const values = variables[i] ?? { SWDOWN: swdown[i], ACSWDNB: acswdnb[i], T2: t2[i] };
  return variables[i] || Number.isNaN(meanSpan[i]) ? values : { ...values, [MEAN_SPAN]: meanSpan[i] };
}

async function loadPortion(db: Db, portion: readonly Wanted[], window: FrameWindow): Promise<void> {
  const keys = portion.map(({ feed, initTime, until, detailFrom, detailUntil }) => ({
    siteId: feed.site.id,
    feed: feed.name,
    initTime: new Date(initTime),
    usableFrom: new Date(Math.max(window.from, initTime + Math.max(1, feed.spinUp))),
    until: new Date(until),
    detailFrom: new Date(detailFrom),
    detailUntil: new Date(detailUntil),
  }));
  const loaded = await columnsByKey(
    db,
    keys,
    [...BASICS, 'variables'],
    (key) =>
      radiantFrames(db, key.siteId, key.feed, window)
        .select(BASICS)
        .select((eb) =>
          eb
            .case()
            .when(eb.between('validTime', key.detailFrom, key.detailUntil))
            .then(eb.ref('variables'))
            .end()
            .as('variables'),
        )
        .where('initTime', '=', key.initTime)
        .where((eb) => eb.between('validTime', key.initTime, key.until))
        .where((eb) =>
          eb('validTime', '>=', key.usableFrom).or(
            eb('meanSpan', 'is not', null).and('validTime', '>=', at(window.from - MEAN_LOOKBACK)),
          ),
        ),
    false,
  );
  for (const [place, { feed, initTime }] of portion.entries()) {
    const columns = loaded[place]();
    const frames = columns.validTime.map((validTime, i): AvailableFrame => {
      const availableAt = Math.min(columns.availableAt[i], window.asOf);
      return { feed: feed.name, initTime, validTime, availableAt, values: valuesAt(columns, i) };
    });
    feed.runs.push(...packRuns(withoutRunningMeans(frames), [feed]));
  }
}

/**
 * For each site, its feeds' runs in a window, without the frames that a feed's newer runs have superseded by the time
 * that they could be asked for.
 */
export async function runsOfSites(
  db: Db,
  requests: readonly FrameRequest[],
  window: FrameWindow,
): Promise<PackedRun[][]> {
  const bySite = requests.map((wish) =>
    wish.site.feeds.map(({ name, spinUp }): Feed => ({ ...wish, name, spinUp, runs: [] })),
  );
  const feeds = bySite.flat();
  const wanted = (await outlines(db, feeds, window)).flatMap((runs, i) => wantedOf(feeds[i], runs, window));
  for (const portion of inPortions(wanted)) await loadPortion(db, portion, window);
  return bySite.map((own) => own.flatMap(({ runs }) => runs));
}
