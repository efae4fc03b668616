import { DAYLIGHT } from '../solar/clear-sky.js';
import type { StationHour } from '../stations/hourly.js';
import type { Db } from './database.js';
import { upsert } from './insert.js';
import { at } from './values.js';

export async function saveHours(db: Db, siteId: string, hours: readonly StationHour[]): Promise<void> {
  const rows = hours.map(({ sampling: { label, step, offset }, ...hour }) => ({
    siteId,
    ...hour,
    label,
    stepMs: step,
    offsetMs: offset,
  }));
  await upsert(db, 'stationHours', ['siteId', 'time'], rows);
}

export async function loadHours(db: Db, siteId: string, from: number, to: number): Promise<StationHour[]> {
  const rows = await db
    .selectFrom('stationHours')
    .selectAll()
    .where('siteId', '=', siteId)
    .where((eb) => eb.between('time', at(from), at(to)))
    .orderBy('time')
    .execute();
  return rows.map((row) => ({
    time: row.time,
    ghi: row.ghi ?? NaN,
    retractedAt: row.retractedAt ?? Infinity,
    raw: row.raw ?? NaN,
    clearSky: row.clearSky,
    sampling: { label: row.label, step: row.stepMs, offset: row.offsetMs },
    flags: row.flags,
    lastIndex: row.lastIndex ?? NaN,
    spread: row.spread ?? NaN,
    extras: row.extras,
  }));
}

export async function lastMeasuredHour(db: Db, siteId: string, asOf: number): Promise<number | undefined> {
  const row = await db
    .selectFrom('stationHours')
    .select('time')
    .where('siteId', '=', siteId)
    .where('time', '<=', at(asOf))
    .where('ghi', 'is not', null)
    .where('clearSky', '>=', DAYLIGHT)
    .where((eb) => eb('retractedAt', 'is', null).or('retractedAt', '>', at(asOf)))
    .orderBy('time', 'desc')
    .limit(1)
    .executeTakeFirst();
  return row?.time;
}
