import { chunks } from '../../src/base/collections.js';
import { TooLittleHistory } from '../../src/base/errors.js';
import { DAY } from '../../src/base/time.js';
import type { Site } from '../../src/config/config.js';
import { Composer } from '../../src/forecasting/issuing/compose.js';
import { saveIssues } from '../../src/store/issues/save-issues.js';
import { loadHistory } from '../../src/store/load-history.js';
import type { Context } from '../stage.js';
import { loadArchives, type LoadedModels } from './archives.js';
import { newIssues } from './site-issues.js';

/** A history holds every weather variable from its first issue on, so one load serves only this long. */
const SPAN_OF_A_LOAD = 7 * DAY;

/**
 * Issues each of these past times, oldest first, from what was known then. Returns how many had history enough. Only a
 * replay that stands in for live operation unsets `isHindcast`.
 */
export async function issueHindcasts(
  context: Context,
  site: Site,
  step: number,
  times: readonly number[],
  isHindcast: boolean = true,
): Promise<number> {
  const { db, config, now } = context;
  let issued = 0;
  for (const some of chunks(times, SPAN_OF_A_LOAD / step)) {
    const window = { from: some[0], asOf: some[some.length - 1], step };
    const composer = new Composer(await loadHistory(db, site, config.fleet, window));
    const models: LoadedModels = new Map();
    for (const time of some) {
      try {
        const archive = (await loadArchives(context, [site], time, step))(site, models);
        const occasion = { site, isHindcast, issuedAt: isHindcast ? now : time, newest: archive.newest };
        await saveIssues(db, newIssues(occasion, await composer.issue(time, step, archive)));
        issued++;
      } catch (error) {
        if (!(error instanceof TooLittleHistory)) throw error;
      }
    }
  }
  return issued;
}
