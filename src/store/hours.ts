import { sql } from 'kysely';
import { groupBy } from '../base/collections.js';
import { DAYLIGHT, type Label } from '../solar/clear-sky.js';
import type { StationHour } from '../stations/hourly.js';
import { mergeWarnings, type Warning } from '../stations/warnings.js';
import { at, type Db, firstOf, insert, rowsOf, upsert } from './database.js';

export async function saveHours(db: Db, siteId: string, hours: readonly StationHour[]): Promise<void> {
  const rows = hours.map(({ sampling: { label, step, offset }, ...hour }) => ({
    siteId,
    ...hour,
    label,
    stepMs: step,
    offsetMs: offset,
  }));
  await upsert(db, 'station_hours', ['siteId', 'time'], rows);
}

type Nullable = 'ghi' | 'raw' | 'retractedAt' | 'lastIndex' | 'spread';
type HourRow = Omit<StationHour, 'sampling' | Nullable> &
  Record<Nullable, number | null> & { label: Label; stepMs: number; offsetMs: number };

export async function loadHours(db: Db, siteId: string, from: number, to: number): Promise<StationHour[]> {
  const rows = await rowsOf(
    db,
    sql<HourRow>`
    select time, ghi, retracted_at, raw, clear_sky, label, step_ms, offset_ms, flags, last_index, spread, extras
    from reefcast.station_hours where site_id = ${siteId} and time between ${at(from)} and ${at(to)} order by time`,
  );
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
  const row = await firstOf(
    db,
    sql<{ time: number }>`
    select time from reefcast.station_hours
    where site_id = ${siteId} and time <= ${at(asOf)} and ghi is not null and clear_sky >= ${DAYLIGHT}
      and (retracted_at is null or retracted_at > ${at(asOf)})
    order by time desc limit 1`,
  );
  return row?.time;
}

export async function replaceWarnings(
  db: Db,
  siteId: string,
  monthStart: number,
  warnings: readonly Warning[],
): Promise<void> {
  await sql`delete from reefcast.site_warnings where site_id = ${siteId} and month_start = ${at(monthStart)}`.execute(
    db,
  );
  await insert(
    db,
    'site_warnings',
    warnings.map(({ kind, from, to, message }) => ({ siteId, monthStart, kind, fromTime: from, toTime: to, message })),
  );
}

export async function loadWarnings(db: Db, siteIds: readonly string[], asOf: number): Promise<Map<string, Warning[]>> {
  const rows = await rowsOf(
    db,
    sql<Warning & { siteId: string }>`
    select site_id, kind, from_time as "from", to_time as "to", message from reefcast.site_warnings
    where site_id = any(${siteIds}) and from_time <= ${at(asOf)}`,
  );
  const bySite = [...groupBy(rows, ({ siteId }) => siteId)];
  return new Map(
    bySite.map(([siteId, some]) => [
      siteId,
      mergeWarnings(some.map(({ kind, from, to, message }) => ({ kind, from, to, message }))),
    ]),
  );
}
