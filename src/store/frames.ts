import type { AvailableFrame } from '../forecasting/history/wrf-run.js';
import type { Db } from './database.js';
import { insert } from './insert.js';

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
  const changed = await insert(db, 'wrfFrames', [...distinct.values()], (query) =>
    query
      .onConflict((conflict) =>
        conflict
          .columns(['siteId', 'validTime', 'initTime'])
          .doUpdateSet((eb) => ({
            variables: eb('wrfFrames.variables', '||', eb.ref('excluded.variables')),
            fileId: eb.ref('excluded.fileId'),
          }))
          .where((eb) => eb.not(eb('wrfFrames.variables', '@>', eb.ref('excluded.variables')))),
      )
      .returning('validTime'),
  );
  return changed.length;
}

export async function removeFrames(db: Db, siteId: string, fileId: number): Promise<void> {
  await db.deleteFrom('wrfFrames').where('siteId', '=', siteId).where('fileId', '=', fileId).execute();
}
