import type { Insertable, Selectable } from 'kysely';
import { HOUR } from '../base/time.js';
import { DAYLIGHT } from '../solar/clear-sky.js';
import type { Means, StationPeriod } from '../stations/periods.js';
import type { Db } from './database.js';
import { upsert } from './insert.js';
import type { Schema } from './schema/schema.js';
import { at } from './values.js';

type Table = Schema['stationHours'];

function rowOf(siteId: string, { sampling, early, ...period }: StationPeriod): Insertable<Table> {
  return {
    siteId,
    ...period,
    label: sampling.label,
    stepMs: sampling.step,
    offsetMs: sampling.offset,
    early: early ?? null,
  };
}

export const saveHours = (db: Db, siteId: string, hours: readonly StationPeriod[]): Promise<void> =>
  upsert(
    db,
    'stationHours',
    ['siteId', 'time'],
    hours.map((hour) => rowOf(siteId, hour)),
  );

export const saveSteps = (db: Db, siteId: string, step: number, periods: readonly StationPeriod[]): Promise<void> =>
  upsert(
    db,
    'stationSteps',
    ['siteId', 'time', 'step'],
    periods.map((period) => ({ ...rowOf(siteId, period), step })),
  );

/** Both SQL and JSON hold NaN and Infinity as null. */
function meansIn(row: Pick<Selectable<Table>, keyof Means>): Means {
  return {
    ghi: row.ghi ?? NaN,
    retractedAt: row.retractedAt ?? Infinity,
    raw: row.raw ?? NaN,
    clearSky: row.clearSky,
    lastIndex: row.lastIndex ?? NaN,
    spread: row.spread ?? NaN,
    extras: row.extras,
    powerKw: row.powerKw ?? NaN,
    powerRetractedAt: row.powerRetractedAt ?? Infinity,
    powerLastIndex: row.powerLastIndex ?? NaN,
    powerSpread: row.powerSpread ?? NaN,
    downAt: row.downAt ?? Infinity,
    downSince: row.downSince ?? Infinity,
  };
}

function periodIn(row: Selectable<Table>): StationPeriod {
  const sampling = { label: row.label, step: row.stepMs, offset: row.offsetMs };
  const period = { time: row.time, sampling, flags: row.flags, ...meansIn(row) };
  return row.early ? { ...period, early: { ...meansIn(row.early), until: row.early.until } } : period;
}

/** The hours, or the finer periods of `step`, that end from `from` to `to`. */
export async function loadHours(
  db: Db,
  siteId: string,
  from: number,
  to: number,
  step: number = HOUR,
): Promise<StationPeriod[]> {
  const steps = db.selectFrom('stationSteps').selectAll().where('step', '=', step).$castTo<Selectable<Table>>();
  const periods = step === HOUR ? db.selectFrom('stationHours').selectAll() : steps;
  const rows = await db
    .selectFrom(periods.as('period'))
    .selectAll()
    .where('siteId', '=', siteId)
    .where((eb) => eb.between('time', at(from), at(to)))
    .orderBy('time')
    .execute();
  return rows.map(periodIn);
}

/** The newest daylight hour with a trusted measurement of GHI or, at a site that has none, of power. */
export async function lastMeasuredHour(
  db: Db,
  { id, measuresGhi }: { id: string; measuresGhi: boolean },
  asOf: number,
): Promise<number | undefined> {
  const value = measuresGhi ? 'ghi' : 'powerKw';
  const retractedAt = measuresGhi ? 'retractedAt' : 'powerRetractedAt';
  const row = await db
    .selectFrom('stationHours')
    .select('time')
    .where('siteId', '=', id)
    .where('time', '<=', at(asOf))
    .where(value, 'is not', null)
    .where('clearSky', '>=', DAYLIGHT)
    .where((eb) => eb(retractedAt, 'is', null).or(retractedAt, '>', at(asOf)))
    .$if(!measuresGhi, (query) => query.where((eb) => eb('downAt', 'is', null).or('downAt', '>', at(asOf))))
    .orderBy('time', 'desc')
    .limit(1)
    .executeTakeFirst();
  return row?.time;
}
