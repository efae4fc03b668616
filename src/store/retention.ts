import type { Config } from '../config/config.js';
import type { Db } from './database.js';
import { at } from './values.js';

/** Deletes only what the config gives an age for. Hourly values, forecasts and models are never pruned. */
export async function prune(
  db: Db,
  siteId: string,
  { samples, nwp, stageRuns }: Config['retention'],
  now: number,
): Promise<void> {
  if (samples !== undefined)
    for (const table of ['stationSamples', 'displacedSamples'] as const)
      await db
        .deleteFrom(table)
        .where('siteId', '=', siteId)
        .where('hourEnd', '<', at(now - samples))
        .execute();
  if (nwp !== undefined)
    for (const table of ['wrfFrames', 'wrfFramesAside', 'fetchedRuns'] as const)
      await db
        .deleteFrom(table)
        .where('siteId', '=', siteId)
        .where('initTime', '<', at(now - nwp))
        .execute();
  if (stageRuns !== undefined)
    await db
      .deleteFrom('stageRuns')
      .where('siteId', '=', siteId)
      .where('startedAt', '<', at(now - stageRuns))
      .execute();
}
