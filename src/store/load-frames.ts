import { type Expression, expressionBuilder, sql, type SqlBool } from 'kysely';
import { chunks, firstAtLeast } from '../base/collections.js';
import { DAY } from '../base/time.js';
import { LOOKAHEAD, TENDENCY_LOOKBACK, WRF_DETAIL_LOOKBACK } from '../forecasting/history/history.js';
import { type Asking, lastNeeded, marginOf, type RunOutline } from '../forecasting/history/needed-frames.js';
import { type PackedRun, packRuns } from '../forecasting/history/packed-run.js';
import type { FeedSettings, SiteSettings } from '../forecasting/settings.js';
import { type Frame, MEAN_SPAN } from '../nwp/frame.js';
import { withoutRunningMeans } from '../nwp/means.js';
import type { Db } from './database.js';
import type { Schema } from './schema/schema.js';
import { at } from './values.js';

export interface FrameWindow {
  /** Valid times. */
  readonly from: number;
  readonly to: number;
  readonly asking: Asking;
  /** Runs that came later than this are left out. */
  readonly runsBy: number;
  /** Those that came after this, but by `runsBy`, count as available at it. */
  readonly asOf: number;
  /** Whether every frame comes with its radiation and air temperature only. */
  readonly radiationOnly?: boolean;
}

/** Few enough that their text is small beside what is kept of it. */
const RUNS_AT_ONCE = 40;

/** A running mean is made a plain one by the frame before it, which is no further back than this. */
const MEAN_LOOKBACK = DAY;

type Feed = FeedSettings & { readonly siteId: string };

const radiantFrames = (db: Db, { siteId, name }: Feed, { from, to, runsBy }: FrameWindow) =>
  db
    .selectFrom('wrfFrames')
    .where((eb) => eb.and({ siteId, feed: name }))
    .where((eb) => eb.between('validTime', at(from - MEAN_LOOKBACK), at(to)))
    .where('availableAt', '<=', at(runsBy))
    .where('swdown', 'is not', null);

function isUsable({ spinUp }: Feed, { from }: FrameWindow): Expression<SqlBool> {
  const eb = expressionBuilder<Schema, 'wrfFrames'>();
  const spunUp = sql<number>`${eb.ref('wrfFrames.initTime')} + ${Math.max(1, spinUp)} * interval '1 millisecond'`;
  return eb('validTime', '>=', at(from)).and('validTime', '>=', spunUp);
}

function outlines(db: Db, feed: Feed, window: FrameWindow): Promise<RunOutline[]> {
  const frames = radiantFrames(db, feed, window)
    .where(isUsable(feed, window))
    .select(['initTime', 'validTime', 'availableAt'])
    .select((eb) =>
      eb.fn
        .agg<number>('lag', ['validTime'])
        .over((over) => over.partitionBy('initTime').orderBy('validTime'))
        .as('previous'),
    );
  return db
    .selectFrom(frames.as('frames'))
    .select((eb) => [
      'initTime',
      eb.fn.min('validTime').as('firstTime'),
      eb.fn.max('validTime').as('lastTime'),
      eb.fn.min('availableAt').as('firstAvailableAt'),
      eb.fn.max('availableAt').as('lastAvailableAt'),
      sql<number>`coalesce(extract(epoch from max(${eb.ref('validTime')} - ${eb.ref('previous')})) * 1000, 0)::float8`.as(
        'gapMs',
      ),
    ])
    .groupBy('initTime')
    .orderBy('initTime')
    .execute();
}

interface Wanted {
  readonly initTime: number;
  readonly until: number;
  /** Outside these, a frame comes with its radiation and air temperature only. */
  readonly detailFrom: number;
  readonly detailUntil: number;
}

function wantedOf(runs: readonly RunOutline[], { asking, from, radiationOnly }: FrameWindow): Wanted[] {
  const starts = runs.map(({ initTime }) => initTime);
  return runs.flatMap((run, place) => {
    const newer = runs.slice(place + 1, firstAtLeast(starts, run.lastTime + 1));
    const margin = marginOf(run);
    const until = lastNeeded(run, newer, { ...asking, ahead: asking.ahead + LOOKAHEAD }) + margin;
    if (until === -Infinity) return [];
    if (radiationOnly) return [{ initTime: run.initTime, until, detailFrom: 0, detailUntil: 0 }];
    const detailUntil = Math.max(from, lastNeeded(run, newer, asking) + margin);
    // Other variables are read for targets alone: after the issue, or for a daily product since the start of its day.
    const detailFrom = asking.ahead === Infinity ? asking.from - WRF_DETAIL_LOOKBACK : run.firstAvailableAt;
    return [{ initTime: run.initTime, until, detailFrom: detailFrom - TENDENCY_LOOKBACK - margin, detailUntil }];
  });
}

type Basics = Readonly<Record<'swdown' | 'acswdnb' | 't2' | 'meanSpan', number | null>>;

function basicValues({ swdown, acswdnb, t2, meanSpan }: Basics): Frame['values'] {
  const values = { SWDOWN: swdown ?? NaN, ACSWDNB: acswdnb ?? NaN, T2: t2 ?? NaN };
  return meanSpan === null ? values : { ...values, [MEAN_SPAN]: meanSpan };
}

async function loadFeed(db: Db, feed: Feed, window: FrameWindow): Promise<PackedRun[]> {
  const packed: PackedRun[] = [];
  for (const some of chunks(wantedOf(await outlines(db, feed, window), window), RUNS_AT_ONCE)) {
    const times = (field: keyof Wanted) => sql`${some.map((each) => new Date(each[field]))}::timestamptz[]`;
    const wanted = sql<Wanted>`unnest(${times('initTime')}, ${times('until')}, ${times('detailFrom')}, ${times('detailUntil')})`;
    const rows = await radiantFrames(db, feed, window)
      .where((eb) => eb.or([isUsable(feed, window), eb('meanSpan', 'is not', null)]))
      .innerJoin(wanted.as<'wanted'>(sql`wanted (init_time, until, detail_from, detail_until)`), (join) =>
        join.onRef('wanted.initTime', '=', 'wrfFrames.initTime').onRef('validTime', '<=', 'until'),
      )
      .where((eb) => eb.between('wrfFrames.initTime', at(some[0].initTime), at(some[some.length - 1].initTime)))
      .select(['wrfFrames.initTime', 'validTime', 'availableAt', 'swdown', 'acswdnb', 't2', 'meanSpan'])
      .select((eb) =>
        eb
          .case()
          .when(eb.between('validTime', eb.ref('detailFrom'), eb.ref('detailUntil')))
          .then(eb.ref('variables'))
          .end()
          .as('variables'),
      )
      .execute();
    const frames = rows.map(({ initTime, validTime, availableAt, variables, ...basics }) => ({
      feed: feed.name,
      initTime,
      validTime,
      availableAt: Math.min(availableAt, window.asOf),
      values: variables ?? basicValues(basics),
    }));
    packed.push(...packRuns(withoutRunningMeans(frames), [feed]));
  }
  return packed;
}

/**
 * Each feed's runs in a window, without the frames that its newer runs have superseded by the time that they could be
 * asked for.
 */
export async function loadRuns(db: Db, site: SiteSettings, window: FrameWindow): Promise<PackedRun[]> {
  const byFeed: PackedRun[][] = [];
  for (const feed of site.feeds) byFeed.push(await loadFeed(db, { ...feed, siteId: site.id }, window));
  return byFeed.flat();
}
