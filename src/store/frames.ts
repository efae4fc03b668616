import { sql } from 'kysely';
import type { AvailableFrame } from '../forecasting/history/wrf-run.js';
import { at, type Db, insert, rowsOf } from './database.js';

/** Returns how many were new or changed. Files that share a frame, such as wrfout and auxhist, add up. */
export async function saveFrames(
  db: Db,
  siteId: string,
  fileId: number,
  frames: readonly AvailableFrame[],
): Promise<number> {
  const distinct = new Map(
    frames.map(({ values, ...times }) => [
      `${times.initTime} ${times.validTime}`,
      { siteId, fileId, ...times, variables: values },
    ]),
  );
  const changed = await insert(
    db,
    'wrf_frames',
    [...distinct.values()],
    sql`
    on conflict (site_id, valid_time, init_time) do update
    set variables = t.variables || excluded.variables, file_id = excluded.file_id
    where not t.variables @> excluded.variables
    returning 1`,
  );
  return changed.length;
}

export async function removeFrames(db: Db, siteId: string, fileId: number): Promise<void> {
  await sql`delete from reefcast.wrf_frames where site_id = ${siteId} and file_id = ${fileId}`.execute(db);
}

export interface FrameWindow {
  readonly from: number;
  readonly to: number;
  /** Frames before this come with their radiation and air temperature only. */
  readonly detailFrom: number;
  readonly asOf: number;
}

interface FrameRow extends Omit<AvailableFrame, 'values'> {
  readonly variables: AvailableFrame['values'] | null;
  readonly swdown: number;
  readonly acswdnb: number | null;
  readonly t2: number | null;
}

export async function loadFrames(
  db: Db,
  siteId: string,
  { from, to, detailFrom, asOf }: FrameWindow,
): Promise<AvailableFrame[]> {
  const rows = await rowsOf(
    db,
    sql<FrameRow>`
    select init_time, valid_time, available_at, swdown, acswdnb, t2,
      case when valid_time >= ${at(detailFrom)} then variables end as variables
    from reefcast.wrf_frames
    where site_id = ${siteId} and valid_time between ${at(from)} and ${at(to)} and available_at <= ${at(asOf)} and swdown is not null`,
  );
  return rows.map(({ initTime, validTime, availableAt, variables, swdown, acswdnb, t2 }) => ({
    initTime,
    validTime,
    availableAt,
    values: variables ?? { SWDOWN: swdown, ACSWDNB: acswdnb ?? NaN, T2: t2 ?? NaN },
  }));
}
