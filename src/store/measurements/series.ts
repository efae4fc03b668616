import { type Insertable, type RawBuilder, sql } from 'kysely';
import { chunks, groupBy } from '../../base/collections.js';
import { DAY, floorTo } from '../../base/time.js';
import type { Measurement } from '../../stations/measurements.js';
import type { Db } from '../database.js';
import type { Schema } from '../schema/schema.js';
import { packNumbers, packTimes, unpackColumn } from '../sql/binary-arrays.js';
import { relation } from '../sql/insert.js';
import { rowsByKey } from '../sql/query-by-key.js';
import { sharedStatement, sharedWrite } from '../sql/shared-statements.js';
import { at } from '../sql/values.js';

/** One of a site's feeds of measurements. Each has its own stamps. */
export type MeasuredFeed = Readonly<{ siteId: string; feed: string }>;

export const stationOf = (siteId: string): MeasuredFeed => ({ siteId, feed: 'station' });

/** The table's comments say what the last three mean. */
export interface StoredMeasurement extends Measurement {
  readonly sourceId: number;
  /** When it first had this value. NaN if a release stored it that did not record that. */
  readonly arrivedAt: number;
  readonly setAside: string | null;
  readonly meaning: string | null;
  readonly displaced: boolean;
}

/** The UTC day in whose series a time lies. */
export const seriesDay = ({ time }: { time: number }): number => floorTo(time, DAY);

interface Span extends MeasuredFeed {
  readonly from: number;
  readonly to: number;
  /** At least this many stamps before `from` are wanted too, however old. */
  readonly earlier?: number;
}

export const binary = (column: string): RawBuilder<string | null> =>
  sql`encode(array_send(${sql.ref(column)}), 'base64')`;

/** In no order, and with those that are displaced. */
export const loadMeasurements = sharedStatement(async (db, spans: readonly Span[]): Promise<StoredMeasurement[][]> => {
  const keys = spans.map(({ siteId, feed, from, to, earlier = 0 }) => ({
    siteId,
    feed,
    earlier,
    from: new Date(from),
    end: new Date(seriesDay({ time: Math.max(from, to) }) + DAY),
  }));
  const found = await rowsByKey(db, keys, ({ siteId, feed, earlier, from, end }) => {
    const series = db.selectFrom('measurementSeries').where('siteId', '=', siteId).where('feed', '=', feed);
    const ends = series.select('lastTime').distinct().where('lastTime', '<', from).orderBy('lastTime', 'desc');
    const first = db.selectFrom(ends.limit(earlier).as('ends')).select(({ fn }) => fn.min('ends.lastTime').as('first'));
    return series
      .select(['variable', 'sourceId', 'label', 'suspect', 'setAside', 'meaning', 'displaced'])
      .select([binary('times').as('times'), binary('values').as('values'), binary('arrivals').as('arrivals')])
      .where((eb) => eb('lastTime', '>=', eb.fn.coalesce(first, from)))
      .where('lastTime', '<', end);
  });
  return found.map((rows, place) => {
    const { from, to, earlier } = spans[place];
    const measurements: StoredMeasurement[] = [];
    for (const row of rows) {
      const { variable, sourceId, label, suspect, setAside, meaning, displaced } = row;
      const [times, values, arrivals] = [row.times, row.values, row.arrivals].map(unpackColumn) as number[][];
      times.forEach((time, i) => {
        if (time > to || (time < from && !earlier)) return;
        const [value, arrivedAt] = [values[i], arrivals.at(i) ?? NaN];
        measurements.push({ time, label, variable, value, suspect, sourceId, arrivedAt, setAside, meaning, displaced });
      });
    }
    return measurements;
  });
});

type SeriesRow = Omit<Insertable<Schema['measurementSeries']>, 'lastTime' | 'times' | 'values' | 'arrivals'> &
  Readonly<Record<'times' | 'values' | 'arrivals', readonly number[]>>;

const ROWS_AT_ONCE = 500;

/** The arrays go in binary: as text, a large plant's year would take minutes. */
export const insertSeries = sharedWrite<SeriesRow>(async (db, rows) => {
  for (const some of chunks(rows, ROWS_AT_ONCE)) {
    const packed = some.map(({ times, values, arrivals, variable, ...row }) => ({
      ...row,
      // Postgres cannot hold NUL in text.
      variable: variable.replaceAll('\0', ''),
      lastTime: at(times[times.length - 1]),
      times: sql<Date[]>`${packTimes(times)}::timestamptz[]`,
      values: sql<number[]>`${packNumbers(values)}::float8[]`,
      arrivals: sql<Date[]>`${packTimes(arrivals)}::timestamptz[]`,
    }));
    await db.insertInto('measurementSeries').values(packed).execute();
  }
});

/** Adds series, and changes none: a growing day would otherwise be written again with every few samples. */
export function appendMeasurements(db: Db, feed: MeasuredFeed, all: readonly StoredMeasurement[]): Promise<void> {
  const groups = groupBy(all, (each) => {
    const { sourceId, label, suspect, displaced, setAside, meaning, variable } = each;
    return [seriesDay(each), sourceId, label, suspect, displaced, setAside, meaning, variable].join();
  });
  const rows = [...groups.values()].map((members) => {
    const { variable, sourceId, label, suspect, setAside, meaning, displaced } = members[0];
    members.sort((a, b) => a.time - b.time);
    return {
      ...feed,
      ...{ variable, sourceId, label, suspect, setAside, meaning, displaced },
      times: members.map(({ time }) => time),
      values: members.map(({ value }) => value),
      arrivals: members.map(({ arrivedAt }) => arrivedAt),
    };
  });
  return insertSeries(db, rows);
}

const deleteDays = sharedWrite<MeasuredFeed & { lastTime: number }>(async (db, days) => {
  await db
    .deleteFrom('measurementSeries as series')
    .using(relation('measurementSeries', days))
    .whereRef('series.siteId', '=', 'given.siteId')
    .whereRef('series.feed', '=', 'given.feed')
    .whereRef('series.lastTime', '>=', 'given.lastTime')
    .where('series.lastTime', '<', sql<number>`given.last_time + interval '24 hours'`)
    .execute();
});

/** Removes whole days' measurements, and gives them for the caller to store anew. `db` is a transaction. */
export async function takeDays(db: Db, feed: MeasuredFeed, days: readonly number[]): Promise<StoredMeasurement[]> {
  const taken = await Promise.all(days.map((day) => loadMeasurements(db, { ...feed, from: day, to: day + DAY - 1 })));
  await deleteDays(
    db,
    days.map((lastTime) => ({ ...feed, lastTime })),
  );
  return taken.flat();
}
