import { hostname } from 'node:os';
import type { Logger } from 'pino';
import { messageOf } from '../../src/base/errors.js';
import { SECOND } from '../../src/base/time.js';
import type { Config } from '../../src/config/config.js';
import { subjectOf } from '../../src/config/description.js';
import type { Database } from '../../src/store/database.js';
import { loadTakenUp } from '../../src/store/sites/descriptions.js';
import { type Process, Registration } from '../../src/store/sites/processes.js';
import { findSupersession } from './config-problems.js';
import { descriptionsIn, sourceOf } from './take-up.js';

const CHECK_EVERY = 10 * SECOND;

export interface Announcer {
  /** Cheap while nothing has changed. It never throws, and calls must not overlap. */
  readonly announce: (config: Config, refusal?: string) => Promise<void>;
  readonly stop: () => void;
}

/** Tells the other processes which config this one works by and why it refuses an edit, and logs when it is superseded. */
export function announcerFor(database: Database, command: string, isWorker: boolean, log: Logger): Announcer {
  const registration = new Registration(database);
  const title = `reefcast ${command} (pid ${process.pid} on ${hostname()})`;
  let last: { config: Config; self: Process } | undefined;
  let checkAt = 0;
  let hasFailed = false;
  let logged: string | undefined;

  function logOnce(message?: string): void {
    if (message !== undefined && message !== logged) log.warn(message);
    logged = message;
  }

  async function announce(config: Config, refusal: string | null = null): Promise<void> {
    if (last?.config !== config || last.self.refusal !== refusal) {
      const digests = Object.fromEntries(descriptionsIn(config).map((each) => [subjectOf(each), each.digest]));
      last = { config, self: { title, source: sourceOf(config), isWorker, digests, refusal } };
    }
    const isDue = performance.now() >= checkAt;
    if (isDue) checkAt = performance.now() + CHECK_EVERY;
    else if (hasFailed) return;
    try {
      await registration.save(last.self);
      if (isDue) logOnce((await findSupersession(database.db, last.self, await loadTakenUp(database.db)))?.message);
      hasFailed = false;
    } catch (error) {
      hasFailed = true;
      logOnce(`could not tell the other processes of this one's config, and will try again: ${messageOf(error)}`);
    }
  }

  return { announce, stop: () => registration.release() };
}
