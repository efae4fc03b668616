import type { Logger } from 'pino';
import { unique } from '../src/base/collections.js';
import { InputError, messageOf, TooLittleHistory } from '../src/base/errors.js';
import { floorTo, HOUR } from '../src/base/time.js';
import type { Config, Site } from '../src/config/config.js';
import type { Db } from '../src/store/database.js';

export interface Context {
  readonly db: Db;
  readonly config: Config;
  readonly log: Logger;
  readonly dataDir: string;
  readonly now: number;
  /** Whether `now` was set by --at. Weather runs then count as available by the config's rule, not by their arrival. */
  readonly replay: boolean;
}

/** Stages see the world as of the last whole hour. */
export const asOfHour = ({ now }: Pick<Context, 'now'>): number => floorTo(now, HOUR);

export interface Done {
  readonly summary: string;
  /** Set if a part of the work has to wait for more history. */
  readonly waiting?: string;
}

export type Work = (context: Context, site: Site) => Promise<Done>;

/** Does for a batch of sites what is best done for all at once, and gives the work that is left for each. */
export type BatchWork<Result extends Done = Done> = (
  context: Context,
  sites: readonly Site[],
) => Promise<(context: Context, site: Site) => Promise<Result>>;

/** A stage whose sites have no work in common. */
export const oneByOne =
  <Result extends Done>(work: (context: Context, site: Site) => Promise<Result>): BatchWork<Result> =>
  () =>
    Promise.resolve(work);

/** A batch's work as that of one site. */
export const singly =
  <Result extends Done>(work: BatchWork<Result>) =>
  async (context: Context, site: Site): Promise<Result> =>
    (await work(context, [site]))(context, site);

/** Works on each site in turn, whatever becomes of the others. Gives a function that returns or throws a site's result. */
export async function forEach<Subject extends Site, Result>(
  sites: readonly Subject[],
  work: (site: Subject) => Promise<Result>,
): Promise<(site: Subject) => Promise<Result>> {
  const results = new Map<Site, Promise<Result>>();
  for (const site of sites) {
    const result = work(site);
    results.set(site, result);
    // The failure is kept, and thrown to whoever asks for the site's result.
    await result.catch(() => undefined);
  }
  return (site) => results.get(site) ?? work(site);
}

/** The results from `forEach` of the sites that have one. The others' failures are still thrown by `resultOf`. */
export async function succeeded<Subject extends Site, Result>(
  sites: readonly Subject[],
  resultOf: (site: Subject) => Promise<Result>,
): Promise<Result[]> {
  const results = await Promise.allSettled(sites.map(resultOf));
  return results.filter((result) => result.status === 'fulfilled').map(({ value }) => value);
}

/** Does each part of a site's work, whatever becomes of the others. No failure hides another: all are thrown as one. */
export async function allOf<Results extends readonly unknown[]>(
  ...parts: { [Place in keyof Results]: () => Promise<Results[Place]> }
): Promise<Results> {
  const results: unknown[] = [];
  const failures: unknown[] = [];
  for (const part of parts) results.push(await part().catch((error: unknown) => failures.push(error)));
  if (failures.length === 1) throw failures[0];
  if (failures.length > 1) throw new InputError(unique(failures.map(messageOf)).join('; '), { cause: failures[0] });
  return results as unknown as Results;
}

/** The context with a log that names the site. */
export function about(context: Context, { id }: Site): Context {
  const { log } = context;
  return log.bindings().site === id ? context : { ...context, log: log.child({ site: id }) };
}

/** Does what history allows. Throws only if it allowed nothing. */
export async function asFarAsPossible<Item, Result>(
  items: readonly Item[],
  work: (item: Item) => Promise<Result>,
): Promise<{ results: Result[]; waiting?: string }> {
  const results: Result[] = [];
  let lack: TooLittleHistory | undefined;
  for (const item of items) {
    try {
      results.push(await work(item));
    } catch (error) {
      if (!(error instanceof TooLittleHistory)) throw error;
      lack ??= error;
    }
  }
  if (lack && results.length === 0) throw lack;
  return { results, waiting: lack?.message };
}
