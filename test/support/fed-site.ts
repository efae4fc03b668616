import { archiveFor } from '../../pipelines/ingest/weather/archive.js';
import { loadHealth } from '../../pipelines/health/health.js';
import { ingestFor } from '../../pipelines/ingest/ingest.js';
import { runStage } from '../../pipelines/run-stage.js';
import { copyOf, deployment } from './database.js';
import { scratch } from './files.js';
import { configIn, loggerFolder, NOW } from './public-servers.js';

/** A database and a data folder, under a config that a test can edit. */
export async function fedSites(sites, { days = 3, top, folder = loggerFolder(days) } = {}) {
  const database = await copyOf('migrated');
  const dataDir = scratch();
  let live;
  const context = (now, replay) => ({ ...live.context(now, replay), dataDir });
  /** Gives each site's result, and throws the first failure once all have run. */
  async function run(stage, workFor, now, replay) {
    const work = workFor(live.config.sites);
    const results = [];
    for (const site of live.config.sites)
      results.push(await runStage(context(now, replay), site, stage, work).catch((error) => error));
    const failure = results.find((result) => result instanceof Error);
    if (failure) throw failure;
    return results;
  }
  const fed = {
    ...database,
    folder,
    dataDir,
    context,
    config: () => live.config,
    edit: async (next) => void (live = await deployment(configIn(folder, next, top), database)),
    ingest: (now = NOW, replay = false) => run('ingest', ingestFor, now, replay),
    archive: (now = NOW, replay = false) => run('archive', archiveFor, now, replay),
    health: async (now = NOW) => (await loadHealth(database.db, live.config.sites, now))[0],
    frames: (feed = '', id = 'a') =>
      database.query(
        `select init_time as "initTime", valid_time as "validTime", available_at as "availableAt", variables as values
         from reefcast.wrf_frames where site_id = $1 and feed = $2 order by 1, 2`,
        [id, feed],
      ),
    reasons: async () =>
      (await database.query('select reason from reefcast.retirements order by retired_at')).map((row) => row.reason),
  };
  await fed.edit(sites);
  return fed;
}
