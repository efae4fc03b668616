import { getPriority, setPriority } from 'node:os';
import { messageOf } from '../../src/base/errors.js';
import { createLog } from '../../src/base/log.js';
import { type Database, logLostConnections, openDatabase } from '../../src/store/database.js';
import type { Context } from '../stage.js';
import type { Job } from './job.js';
import { LANES } from './lanes.js';
import { runJob } from './run-job.js';
import { configIn, type SharedConfig } from './shared-config.js';

export interface ThreadTask extends Pick<Context, 'dataDir' | 'now'> {
  readonly config: SharedConfig;
  readonly url: string;
  readonly job: Job;
}

const log = createLog('json');
let database: Database | undefined;

const BACKGROUND_NICENESS = 10;

/** On Linux this lowers the calling thread and those it starts, not the whole process. */
function giveWay(): void {
  try {
    // Only root may become less nice than it was started.
    if (process.platform === 'linux' && getPriority() < BACKGROUND_NICENESS) setPriority(BACKGROUND_NICENESS);
  } catch (error) {
    log.warn(`could not lower a thread's priority, and goes on without: ${messageOf(error)}`);
  }
}

/** Each thread serves one stage, so a long selection blocks neither a forecast nor the clock nor the page. */
export default async function runTask({ url, job, config, ...context }: ThreadTask): Promise<void> {
  const { isBackground, places } = LANES[job.stage];
  if (!database) {
    if (isBackground) giveWay();
    // They end with the thread. A new one takes seconds to become as quick on a large fleet's tables.
    database = openDatabase(url, places + 1, 0);
    logLostConnections(database, log);
  }
  await runJob({ ...context, config: configIn(config), db: database.db, log, replay: false }, job);
}
