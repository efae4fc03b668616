import { setPriority } from 'node:os';
import { createLog } from '../../src/base/log.js';
import { type Database, openDatabase } from '../../src/store/database.js';
import type { Context } from '../stage.js';
import type { Job } from './due.js';
import { runJob } from './run-job.js';

export interface ThreadTask extends Pick<Context, 'config' | 'dataDir' | 'now'> {
  readonly url: string;
  readonly job: Job;
}

const log = createLog('json');
let database: Database | undefined;

/** Each thread serves one stage, so a long selection blocks neither a forecast nor the clock nor the page. */
export default async function runTask({ url, job, ...context }: ThreadTask): Promise<void> {
  // On Linux this lowers the calling thread and those it starts, not the whole process.
  if (!database && process.platform === 'linux' && (job.stage === 'select' || job.stage === 'train')) setPriority(10);
  // One connection for each site in work; ingest has the most at once.
  database ??= openDatabase(url, 16);
  await runJob({ ...context, db: database.db, log, replay: false }, job);
}
