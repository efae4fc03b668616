import { sql } from 'kysely';
import { chunks } from '../base/collections.js';
import { LOOKAHEAD, WRF_DETAIL_LOOKBACK } from '../forecasting/history/history.js';
import { type Asking, lastNeeded, marginOf, type RunOutline } from '../forecasting/history/needed-frames.js';
import { type PackedRun, packRuns } from '../forecasting/history/packed-run.js';
import type { SiteSettings } from '../forecasting/settings.js';
import type { Db } from './database.js';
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
}

/** Few enough that their text is small beside what is kept of it. */
const RUNS_AT_ONCE = 40;

const usableFrames = (db: Db, { id, feeds: [{ spinUp }] }: SiteSettings, { from, to, runsBy }: FrameWindow) =>
  db
    .selectFrom('wrfFrames')
    .where('siteId', '=', id)
    .where((eb) => eb.between('validTime', at(from), at(to)))
    .where('availableAt', '<=', at(runsBy))
    .where('swdown', 'is not', null)
    .where(
      'validTime',
      '>=',
      (eb) => sql<number>`${eb.ref('wrfFrames.initTime')} + ${Math.max(1, spinUp)} * interval '1 millisecond'`,
    );

function outlines(db: Db, site: SiteSettings, window: FrameWindow): Promise<RunOutline[]> {
  const frames = usableFrames(db, site, window)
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

function wantedOf(runs: readonly RunOutline[], { asking, from }: FrameWindow): Wanted[] {
  return runs.flatMap((run, place) => {
    const end = runs.findIndex(({ initTime }) => initTime > run.lastTime);
    const newer = runs.slice(place + 1, end < 0 ? undefined : end);
    const margin = marginOf(run);
    const until = lastNeeded(run, newer, { ...asking, ahead: asking.ahead + LOOKAHEAD }) + margin;
    if (until === -Infinity) return [];
    const detailUntil = Math.max(from, lastNeeded(run, newer, asking) + margin);
    // Other variables are read for targets alone: after the issue, or for a daily product since the start of its day.
    const detailFrom = asking.ahead === Infinity ? asking.from - WRF_DETAIL_LOOKBACK : run.firstAvailableAt;
    return [{ initTime: run.initTime, until, detailFrom: detailFrom - margin, detailUntil }];
  });
}

/** The runs in a window, without the frames that newer runs have superseded by the time that they could be asked for. */
export async function loadRuns(db: Db, site: SiteSettings, window: FrameWindow): Promise<PackedRun[]> {
  const packed: PackedRun[] = [];
  for (const some of chunks(wantedOf(await outlines(db, site, window), window), RUNS_AT_ONCE)) {
    const times = (field: keyof Wanted) => sql`${some.map((each) => new Date(each[field]))}::timestamptz[]`;
    const wanted = sql<Wanted>`unnest(${times('initTime')}, ${times('until')}, ${times('detailFrom')}, ${times('detailUntil')})`;
    const rows = await usableFrames(db, site, window)
      .innerJoin(wanted.as<'wanted'>(sql`wanted (init_time, until, detail_from, detail_until)`), (join) =>
        join.onRef('wanted.initTime', '=', 'wrfFrames.initTime').onRef('validTime', '<=', 'until'),
      )
      .where((eb) => eb.between('wrfFrames.initTime', at(some[0].initTime), at(some[some.length - 1].initTime)))
      .select(['wrfFrames.initTime', 'validTime', 'availableAt', 'swdown', 'acswdnb', 't2'])
      .select((eb) =>
        eb
          .case()
          .when(eb.between('validTime', eb.ref('detailFrom'), eb.ref('detailUntil')))
          .then(eb.ref('variables'))
          .end()
          .as('variables'),
      )
      .execute();
    const frames = rows.map(({ initTime, validTime, availableAt, variables, swdown, acswdnb, t2 }) => ({
      initTime,
      validTime,
      availableAt: Math.min(availableAt, window.asOf),
      values: variables ?? { SWDOWN: swdown ?? NaN, ACSWDNB: acswdnb ?? NaN, T2: t2 ?? NaN },
    }));
    packed.push(...packRuns(frames, site.feeds));
  }
  return packed;
}
