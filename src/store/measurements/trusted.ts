import { groupBy } from '../../base/collections.js';
import { MINUTE } from '../../base/time.js';
import type { Target } from '../../forecasting/roles.js';
import type { SiteSettings } from '../../forecasting/settings.js';
import type { Db } from '../database.js';
import { at } from '../sql/values.js';
import { loadBriefPeriods } from './brief-periods.js';

export interface MeasurementRow {
  readonly siteId: string;
  readonly time: number;
  readonly stepMinutes: number;
  readonly ghi: number | null;
  readonly powerKw: number | null;
  readonly energyKwh: number | null;
  readonly plantDown: boolean;
}

export const measurements = (
  db: Db,
  { id, step }: Pick<SiteSettings, 'id' | 'step'>,
  from: number,
  to: number,
): Promise<MeasurementRow[]> =>
  db
    .selectFrom('measurements')
    .selectAll()
    .where((eb) => eb.and({ siteId: id, stepMinutes: step / MINUTE }))
    .where((eb) => eb.between('time', at(from), at(to)))
    .orderBy('time')
    .execute();

/** The periods of a site that end from `first` to `last`. */
export interface PeriodRange {
  readonly siteId: string;
  readonly step: number;
  readonly target: Target;
  readonly first: number;
  readonly last: number;
}

/** The ends of the periods that have a value, and their values. */
export type Series = Readonly<Record<'time' | 'value', readonly number[]>>;

const COLUMNS = { ghi: ['ghi', 'retractedAt'], power: ['powerKw', 'powerRetractedAt'] } as const;

/** For each range, what the view `measurements` has of its target. For a fleet, rows would cost ten times as much. */
export async function loadSeries(db: Db, ranges: readonly PeriodRange[]): Promise<Series[]> {
  const found = new Map<PeriodRange, Series>();
  for (const [step, alike] of groupBy(ranges, (range) => range.step)) {
    const spans = alike.map(({ siteId, first, last }) => ({ siteId, from: first, to: last }));
    for (const [i, periods] of (await loadBriefPeriods(db, spans, step)).entries()) {
      const [value, retractedAt] = COLUMNS[alike[i].target];
      const trusted = periods.filter((period) => !Number.isNaN(period[value]) && period[retractedAt] === Infinity);
      found.set(alike[i], { time: trusted.map(({ time }) => time), value: trusted.map((period) => period[value]) });
    }
  }
  return ranges.map((range) => found.get(range) as Series);
}
