import { sql } from 'kysely';
import { DAY, floorTo } from '../../base/time.js';
import type { Label } from '../../solar/clear-sky.js';
import type { StationPeriod } from '../../stations/periods.js';
import type { Db } from '../database.js';
import { timeAt, viewOf } from '../sql/binary-arrays.js';
import { rowsByKey } from '../sql/query-by-key.js';
import { loadSpans, type SiteSpan } from './periods.js';

/**
 * A record of `period_days`: the time, three doubles, and the length of its status in JSON, or 0 if that is the last
 * one's. `poa` follows the status, if that says so.
 */
const RECORD = { ghi: 8, clearSky: 16, powerKw: 24, statusLength: 32, status: 34 };

/** What seldom changes from one period to the next. */
interface Status extends Pick<StationPeriod, 'sampling' | 'retractedAt' | 'powerRetractedAt' | 'downAt'> {
  readonly view: DataView;
  /** Whether it has early means, or a raw mean but no trusted one. */
  readonly hasDetail: boolean;
  readonly hasPoa: boolean;
}

/**
 * A period as far as forecasts read it once it is hours old. A fleet's round reads millions, so it has no numbers of its
 * own. Its fields are getters: spreading it copies none of them.
 */
class BriefPeriod implements StationPeriod {
  constructor(
    readonly status: Status,
    private readonly offset: number,
  ) {}

  get time(): number {
    return timeAt(this.status.view, this.offset);
  }

  get ghi(): number {
    return this.status.view.getFloat64(this.offset + RECORD.ghi);
  }

  get clearSky(): number {
    return this.status.view.getFloat64(this.offset + RECORD.clearSky);
  }

  get powerKw(): number {
    return this.status.view.getFloat64(this.offset + RECORD.powerKw);
  }

  get poa(): number {
    const { view, hasPoa } = this.status;
    if (!hasPoa) return NaN;
    return view.getFloat64(this.offset + RECORD.status + view.getInt16(this.offset + RECORD.statusLength));
  }

  get sampling(): Status['sampling'] {
    return this.status.sampling;
  }

  get retractedAt(): number {
    return this.status.retractedAt;
  }

  get powerRetractedAt(): number {
    return this.status.powerRetractedAt;
  }

  get downAt(): number {
    return this.status.downAt;
  }

  declare readonly downSince: number;
  declare readonly raw: number;
  declare readonly lastIndex: number;
  declare readonly spread: number;
  declare readonly powerLastIndex: number;
  declare readonly powerSpread: number;
  declare readonly flags: number;
  declare readonly extras: StationPeriod['extras'];
}

const UNREAD = { raw: NaN, lastIndex: NaN, spread: NaN, powerLastIndex: NaN, powerSpread: NaN, flags: 0, extras: {} };
Object.assign(BriefPeriod.prototype, UNREAD, { downSince: Infinity });

type Time = number | null;
type StoredStatus = [Label, number, number, Time, Time, Time, boolean, boolean?];

function parseStatus(view: DataView, text: string): Status {
  const [label, step, offset, retractedAt, powerRetractedAt, downAt, hasDetail, hasPoa = false] = JSON.parse(
    text,
  ) as StoredStatus;
  return {
    view,
    hasDetail,
    hasPoa,
    sampling: { label, step, offset },
    retractedAt: retractedAt ?? Infinity,
    powerRetractedAt: powerRetractedAt ?? Infinity,
    downAt: downAt ?? Infinity,
  };
}

function unpackPeriods(bytes: Buffer, { from, to }: SiteSpan): BriefPeriod[] {
  const view = viewOf(bytes);
  const periods: BriefPeriod[] = [];
  let status: Status | undefined;
  for (let offset = 0, next; offset < bytes.length; offset = next) {
    const text = offset + RECORD.status;
    next = text + view.getInt16(offset + RECORD.statusLength);
    if (!status || next > text) status = parseStatus(view, bytes.toString('latin1', text, next));
    if (status.hasPoa) next += Float64Array.BYTES_PER_ELEMENT;
    const time = timeAt(view, offset);
    if (time >= from && time <= to) periods.push(new BriefPeriod(status, offset));
  }
  return periods;
}

/** The hours, or the finer periods of `step`, of each span: only their means, and when those were retracted. */
export async function loadBriefPeriods(db: Db, spans: readonly SiteSpan[], step: number): Promise<BriefPeriod[][]> {
  const keys = spans.map(({ siteId, from, to }) => ({ siteId, from: new Date(floorTo(from, DAY)), to: new Date(to) }));
  const found = await rowsByKey(db, keys, ({ siteId, from, to }) =>
    db
      .selectFrom('periodDays')
      .select(sql<Buffer>`coalesce(string_agg(records, '' order by day), '')`.as('records'))
      .where((eb) => eb.and({ siteId, step }))
      .where((eb) => eb.between('day', from, to)),
  );
  return found.map(([{ records }], i) => unpackPeriods(records, spans[i]));
}

/** Periods come in full from `all` on. From `irregular` on, so do those whose means alone would mislead. */
export type DetailFrom = Readonly<Record<'all' | 'irregular', number>>;

/** Like `loadSpans`, but the older periods are brief. */
export async function loadWithDetailFrom(
  db: Db,
  spans: readonly SiteSpan[],
  detailFrom: DetailFrom,
  step: number,
): Promise<StationPeriod[][]> {
  const olderSpans = spans.map((span) => ({ ...span, to: Math.min(span.to, detailFrom.all - 1) }));
  const older = await loadBriefPeriods(db, olderSpans, step);
  const recentSpans = spans.map((span, i) => {
    const first = older[i].findIndex((period) => period.status.hasDetail && period.time >= detailFrom.irregular);
    return { ...span, from: first < 0 ? Math.max(span.from, detailFrom.all) : older[i].splice(first)[0].time };
  });
  const recent = await loadSpans(db, recentSpans, step);
  return older.map((periods: StationPeriod[], i) => periods.concat(recent[i]()));
}
