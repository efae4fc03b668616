import type { Logger } from 'pino';
import type { ConfigStatus } from '../../pipelines/config/config-watch.js';
import type { Config } from '../config/config.js';
import type { Db } from '../store/database.js';

export interface WebContext {
  readonly db: Db;
  readonly config: Config;
  readonly log: Logger;
  readonly clock: () => number;
  /** Where the config follows its files. */
  readonly configStatus?: () => ConfigStatus;
}
