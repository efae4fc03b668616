import { groupBy } from '../src/base/collections.js';
import { digest } from '../src/base/digest.js';
import { InputError, messageOf } from '../src/base/errors.js';
import type { Site } from '../src/config/config.js';
import { withLock } from '../src/store/locks.js';
import { markNews } from '../src/store/sites.js';
import { diagnose } from './diagnose.js';
import { ingestAvailability } from './ingest/availability.js';
import { ingestNwp } from './ingest/nwp.js';
import { ingestStation } from './ingest/station.js';
import type { Context, Work } from './stage.js';

type FeedReader = (context: Context, site: Site) => Promise<number>;

const feedKey = ({ nwp: { path, url, http, encoding, decimal, dateOrder } }: Site): string =>
  digest([path, url, http, encoding, decimal, dateOrder]);

/** Sites that share a WRF feed, so that one pass over its files serves them all. */
export const sharingFeeds = (sites: readonly Site[]): Site[][] => [...groupBy(sites, feedKey).values()];

async function readStation(context: Context, site: Site): Promise<number> {
  let saved: number | undefined;
  // Neither file holds up the other.
  const [limits] = await Promise.allSettled([ingestAvailability(context, site)]);
  try {
    saved = await ingestStation(context, site);
    await diagnose(context, site);
    if (limits.status === 'rejected') throw limits.reason;
    return saved;
  } finally {
    // A feed that fails may still have given something.
    if (saved !== 0) await markNews(context.db, [site.id]);
  }
}

/** The first site of the group to ask reads WRF for all. */
function nwpReaderFor(group: readonly Site[]): FeedReader {
  const readAll = async (context: Context): ReturnType<typeof ingestNwp> => {
    const results = await ingestNwp(context, group);
    const changed = [...results].filter(([, { saved }]) => saved > 0).map(([id]) => id);
    await markNews(context.db, changed);
    return results;
  };
  let pass: Promise<Awaited<ReturnType<typeof ingestNwp>> | undefined> | undefined;
  return async (context, site) => {
    pass ??= withLock(context.db, `nwp ${feedKey(site)}`, true, () => readAll(context));
    const { saved = 0, failure } = (await pass)?.get(site.id) ?? {};
    if (failure) throw new InputError(messageOf(failure), { cause: failure });
    return saved;
  };
}

/** The service reads the two feeds in stages of their own, so that a stalled server holds up only its own feed. */
export const ingestStationOnly: Work = async (context, site) => ({
  summary: `${await readStation(context, site)} station samples new or changed`,
});

export function ingestNwpOnlyFor(group: readonly Site[]): Work {
  const readNwp = nwpReaderFor(group);
  return async (context, site) => ({ summary: `${await readNwp(context, site)} WRF frames new or changed` });
}

/** Both feeds in one run, for the sites that share a WRF feed. Either is stored even if the other fails. */
export function ingestFor(group: readonly Site[]): Work {
  const readNwp = nwpReaderFor(group);
  return async (context, site) => {
    const failures: unknown[] = [];
    const samples = await readStation(context, site).catch((error: unknown) => void failures.push(error));
    const frames = await readNwp(context, site).catch((error: unknown) => void failures.push(error));
    if (failures.length > 0) throw new InputError(failures.map(messageOf).join('; '), { cause: failures[0] });
    return { summary: `${samples} station samples and ${frames} WRF frames new or changed` };
  };
}
