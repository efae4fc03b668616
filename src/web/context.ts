import type { Logger } from 'pino';
import type { ConfigStatus } from '../../pipelines/service/config-watch.js';
import { quote } from '../base/errors.js';
import type { Config, Site } from '../config/config.js';
import type { Db } from '../store/database.js';

export interface WebContext {
  readonly db: Db;
  readonly config: Config;
  readonly log: Logger;
  readonly clock: () => number;
  /** Where the config follows its files. */
  readonly configStatus?: () => ConfigStatus;
}

/** A refusal whose message the client may see. */
export class Refusal extends Error {
  constructor(
    readonly statusCode: number,
    message: string,
  ) {
    super(message);
  }
}

export function siteById({ config }: WebContext, id: string): Site {
  const site = config.sites.find((each) => each.id === id);
  if (!site) throw new Refusal(404, `there is no site ${quote(id)}`);
  return site;
}

export const DAY_SCHEMA = { type: 'string', format: 'date', pattern: '^(19|20)' } as const;
