import type { Sampling } from '../../solar/clear-sky.js';
import type { StationPeriod } from '../../stations/periods.js';
import { columnsByKey } from '../sql/query-by-key.js';
import type { Db } from '../database.js';
import { loadSpans, periodsAt, type SiteSpan } from './periods.js';
import type { Columns } from '../sql/binary-arrays.js';

const BRIEF = ['time', 'ghi', 'clearSky', 'powerKw'] as const;
type Brief = Columns<Record<(typeof BRIEF)[number], number>>;

/**
 * A period that nothing was ever found wrong with, as far as forecasts read it once it is days old. A fleet's round reads
 * millions, so it has no numbers of its own. Its fields are getters: spreading it copies none of them.
 */
class BriefPeriod implements StationPeriod {
  constructor(
    private readonly columns: Brief,
    private readonly place: number,
    readonly sampling: Sampling,
  ) {}

  get time(): number {
    return this.columns.time[this.place];
  }

  get ghi(): number {
    return this.columns.ghi[this.place];
  }

  get clearSky(): number {
    return this.columns.clearSky[this.place];
  }

  get powerKw(): number {
    return this.columns.powerKw[this.place];
  }

  declare readonly retractedAt: number;
  declare readonly powerRetractedAt: number;
  declare readonly downAt: number;
  declare readonly downSince: number;
  declare readonly raw: number;
  declare readonly lastIndex: number;
  declare readonly spread: number;
  declare readonly powerLastIndex: number;
  declare readonly powerSpread: number;
  declare readonly flags: number;
  declare readonly extras: StationPeriod['extras'];
}

const NEVER = { retractedAt: Infinity, powerRetractedAt: Infinity, downAt: Infinity, downSince: Infinity };
const UNREAD = { raw: NaN, lastIndex: NaN, spread: NaN, powerLastIndex: NaN, powerSpread: NaN, flags: 0, extras: {} };
Object.assign(BriefPeriod.prototype, NEVER, UNREAD);

/** No period is sampled like this, so all are read in full. */
const NO_SAMPLING: Sampling = { label: 'end', step: -1, offset: 0 };

/** Each span's periods, and the times of those that are not plain: retracted, down, or sampled in another way. */
async function briefly(
  db: Db,
  spans: readonly (SiteSpan & { sampling: Sampling })[],
  step: number,
): Promise<{ periods: StationPeriod[]; unusual: number[] }[]> {
  const keys = spans.map(({ siteId, from, to, sampling }) => ({
    ...{ siteId, from: new Date(from), to: new Date(to) },
    ...{ label: sampling.label, stepMs: sampling.step, offsetMs: sampling.offset },
  }));
  const loaded = await columnsByKey(db, keys, [...BRIEF, 'unusual'], ({ siteId, from, to, ...sampling }) =>
    db
      .selectFrom(periodsAt(db, step))
      .select(BRIEF)
      .select((eb) => {
        const isPlain = eb.and({ ...sampling, retractedAt: null, powerRetractedAt: null, downAt: null });
        return eb.case().when(eb.not(isPlain)).then(eb.ref('time')).end().as('unusual');
      })
      .where('siteId', '=', siteId)
      .where((eb) => eb.between('time', from, to))
      .orderBy('time'),
  );
  return loaded.map((unpack, i) => {
    const columns = unpack();
    const periods = columns.time.map((_, place) => new BriefPeriod(columns, place, spans[i].sampling));
    return { periods, unusual: columns.unusual.filter((time) => !Number.isNaN(time)) };
  });
}

/** Like `loadSpans`, but of the periods before `detailFrom` only the means and their retractions are sure to be there. */
export async function loadWithDetailFrom(
  db: Db,
  spans: readonly SiteSpan[],
  detailFrom: number,
  step: number,
): Promise<StationPeriod[][]> {
  const recentSpans = spans.map((span) => ({ ...span, from: Math.max(span.from, detailFrom) }));
  const recent = (await loadSpans(db, recentSpans, step)).map((unpack) => unpack());
  const olderSpans = spans.map((span, i) => ({
    ...span,
    to: Math.min(span.to, detailFrom - 1),
    sampling: recent[i].at(0)?.sampling ?? NO_SAMPLING,
  }));
  const older = await briefly(db, olderSpans, step);
  const doubted = older.flatMap(({ unusual }, i) =>
    unusual.length === 0 ? [] : { ...spans[i], from: unusual[0], to: unusual[unusual.length - 1], place: i },
  );
  const full = await loadSpans(db, doubted, step);
  for (const [i, { from, to, place }] of doubted.entries()) {
    const { periods } = older[place];
    const before = periods.filter(({ time }) => time < from);
    const after = periods.filter(({ time }) => time > to);
    older[place].periods = before.concat(full[i](), after);
  }
  return older.map(({ periods }, i) => periods.concat(recent[i]));
}
