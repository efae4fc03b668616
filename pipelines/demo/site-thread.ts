import { createLog } from '../../src/base/log.js';
import { chooseSites } from '../../src/config/config.js';
import { openDatabase } from '../../src/store/database.js';
import type { Context } from '../stage.js';
import { type DemoPart, SITE_WORK } from './site-work.js';

export interface SiteTask extends Pick<Context, 'config' | 'dataDir' | 'now'> {
  readonly url: string;
  readonly siteId: string;
  readonly part: DemoPart;
}

const log = createLog('plain');

export default async function runTask({ url, siteId, part, ...context }: SiteTask): Promise<void> {
  const { db, pool } = openDatabase(url);
  const [site] = chooseSites(context.config, siteId);
  await SITE_WORK[part]({ ...context, db, log, replay: true }, site).finally(() => pool.end());
}
