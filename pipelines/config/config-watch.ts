import { statSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { without } from '../../src/base/collections.js';
import { messageOf, quoteAll } from '../../src/base/errors.js';
import { formatDuration, SECOND } from '../../src/base/time.js';
import { type Config, loadConfig, type Site } from '../../src/config/config.js';
import { siteFinder } from '../../src/config/site-finder.js';
import { idsOf } from '../../src/config/site-ids.js';

/** Files are polled, since a change on a network disk or behind a swapped link raises no event. */
const POLL = SECOND / 2;
/**
 * How long the files must have been left alone. Half of a file may well be a valid config, which lacks the last sites
 * or ends in half a number: so one that does more than add sites must stand longer.
 */
const QUIET = { toAdd: 2 * SECOND, toChange: 10 * SECOND };
/** A refused config is tried again: the cause may lie in the database, or in a file that the one in use does not name. */
const RETRY = 30 * SECOND;

export interface ConfigStatus {
  /** When the config in use was taken up. */
  readonly loadedAt: number;
  /** Why the files as they stand are not in use. */
  readonly refusal?: string;
}

export interface WatchOptions {
  readonly log: Logger;
  readonly clock: () => number;
  /** Puts a config in use. If it throws, the old one must still be. */
  readonly apply: (config: Config, old: Config) => Promise<void>;
  /** Called after every look, with the config in use. It must not throw. */
  readonly announce?: (config: Config, refusal?: string) => Promise<void>;
}

function stampOf(path: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(path);
    return `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
  } catch (error) {
    return messageOf(error);
  }
}

/** A site's own settings, without what follows from the others'. */
const ownPart = (site: Site): object => without(site, 'neighbours', 'alone', 'availabilityReaders');
const commonPart = (config: Config): object => without(config, 'sites', 'fleet', 'files', 'portfolios');

function differences(old: Config, next: Config): Record<'added' | 'removed' | 'changed', string[]> {
  const before = siteFinder(old.sites);
  const isChanged = (site: Site): boolean => !isDeepStrictEqual(ownPart(site), ownPart(before(site.id) ?? site));
  return {
    added: idsOf(next.sites.filter(({ id }) => !before(id))),
    removed: idsOf(old.sites.filter(({ id }) => !siteFinder(next.sites)(id))),
    changed: idsOf(next.sites.filter(isChanged)),
  };
}

function onlyAdds(old: Config, next: Config): boolean {
  const { removed, changed } = differences(old, next);
  const keepsPortfolios = old.portfolios.every((each) => {
    const members = next.portfolios.find(({ id }) => id === each.id)?.members ?? [];
    return members.length >= each.members.length;
  });
  return (
    removed.length + changed.length === 0 && keepsPortfolios && isDeepStrictEqual(commonPart(old), commonPart(next))
  );
}

/** Keeps a running service's config in step with its files. Call `look` often, or have `startWatch` do so. */
export class ConfigWatch {
  status: ConfigStatus;
  /** The files of the config in use, and of one that was read since. */
  private files: readonly string[];
  private stamp: string;
  private changedAt: number;
  /** When the files are to be read next. They may have changed since the start read them. */
  private dueAt: number;

  constructor(
    private config: Config,
    private readonly options: WatchOptions,
  ) {
    this.files = config.files;
    this.stamp = this.stampNow();
    this.changedAt = options.clock();
    // A pipe cannot be read twice.
    const isFile = statSync(config.files[0], { throwIfNoEntry: false })?.isFile();
    this.dueAt = isFile ? this.changedAt + QUIET.toAdd : Infinity;
    this.status = { loadedAt: this.changedAt };
  }

  /** `atOnce` is for someone who says that the files are complete. Calls must not overlap. */
  async look(atOnce: boolean = false): Promise<void> {
    await this.reloadIfDue(atOnce);
    await this.options.announce?.(this.config, this.status.refusal);
  }

  private async reloadIfDue(atOnce: boolean): Promise<void> {
    const { log, clock } = this.options;
    this.noteChanges();
    if (!atOnce && clock() < this.dueAt) return;
    this.dueAt = Infinity;
    try {
      const read = loadConfig(this.config.files[0]);
      this.files = read.files;
      if (this.noteChanges() && !atOnce) return;
      // The page's socket and its guard are set up once.
      const next = { ...read, server: this.config.server };
      if (!atOnce && !onlyAdds(this.config, next) && clock() < this.changedAt + QUIET.toChange) {
        this.dueAt = this.changedAt + QUIET.toChange;
        log.info(`the config has changed, and is taken up once it has stood for ${formatDuration(QUIET.toChange)}`);
        return;
      }
      await this.takeUp(next, atOnce);
      if (!isDeepStrictEqual(read.server, next.server))
        log.warn(`${read.files[0]}: server has changed, which takes effect only at a restart`);
    } catch (error) {
      const refusal = messageOf(error);
      if (atOnce || refusal !== this.status.refusal)
        log.error(`the config is refused, and the old one kept: ${refusal}`);
      this.status = { ...this.status, refusal };
      this.dueAt = clock() + RETRY;
    }
  }

  private async takeUp(next: Config, isAsked: boolean): Promise<void> {
    const { log, clock, apply } = this.options;
    const { loadedAt, refusal } = this.status;
    if (isDeepStrictEqual(next, this.config)) {
      // Another config may have superseded it.
      if (isAsked) await apply(this.config, this.config);
      if (isAsked || refusal !== undefined) log.info('the config is the one in use');
      this.status = { loadedAt };
      return;
    }
    await apply(next, this.config);
    const changes = Object.entries(differences(this.config, next)).filter(([, ids]) => ids.length > 0);
    const words = changes.map(([what, ids]) => `; ${what} ${quoteAll(ids)}`).join('');
    log.info({ sites: next.sites.length }, `the config was reloaded${words}`);
    this.config = next;
    this.status = { loadedAt: clock() };
  }

  private stampNow(): string {
    return this.files.map(stampOf).join();
  }

  private noteChanges(): boolean {
    const stamp = this.stampNow();
    if (stamp === this.stamp) return false;
    this.stamp = stamp;
    this.changedAt = this.options.clock();
    this.dueAt = this.changedAt + QUIET.toAdd;
    return true;
  }
}

/** Looks at the files from now on, and at once on SIGHUP. Returns a function that stops it. */
export function startWatch(watch: ConfigWatch): () => Promise<void> {
  let looking = Promise.resolve();
  let waiting = 0;
  const look = (atOnce: boolean): void => {
    if (waiting > 0 && !atOnce) return;
    waiting++;
    looking = looking.then(() => watch.look(atOnce)).finally(() => waiting--);
  };
  const onHangup = (): void => look(true);
  const timer = setInterval(() => look(false), POLL);
  process.on('SIGHUP', onHangup);
  return () => {
    clearInterval(timer);
    // Without a listener, the signal would end a process that is shutting down in order.
    process.on('SIGHUP', () => undefined).off('SIGHUP', onHangup);
    return looking;
  };
}
