import { groupBy } from '../src/base/collections.js';
import { digest } from '../src/base/digest.js';
import { InputError, messageOf } from '../src/base/errors.js';
import type { Site } from '../src/config/config.js';
import { withLock } from '../src/store/locks.js';
import { ingestNwp } from './ingest/nwp.js';
import { ingestStation } from './ingest/station.js';
import type { Context, Done } from './stage.js';

const feedKey = ({ nwp: { path, url, http, encoding, decimal, dateOrder } }: Site): string =>
  digest([path, url, http, encoding, decimal, dateOrder]);

/** Sites that share a WRF feed, so that one pass over its files serves them all. */
export const sharingFeeds = (sites: readonly Site[]): Site[][] => [...groupBy(sites, feedKey).values()];

/** The ingest stage for the sites of one feed. The first of them to run reads WRF for all. */
export function ingestFor(group: readonly Site[]): (context: Context, site: Site) => Promise<Done> {
  let nwp: Promise<Awaited<ReturnType<typeof ingestNwp>> | undefined> | undefined;
  return async (context, site) => {
    // Either feed is stored even if the other fails.
    const failures: unknown[] = [];
    const samples = await ingestStation(context, site).catch((error: unknown) => void failures.push(error));
    nwp ??= withLock(context.db, `nwp ${feedKey(site)}`, true, () => ingestNwp(context, group));
    const { saved, failure } = (await nwp)?.get(site.id) ?? {};
    if (failure) failures.push(failure);
    if (failures.length > 0) throw new InputError(failures.map(messageOf).join('; '), { cause: failures[0] });
    return { summary: `${samples} station samples and ${saved} WRF frames new or changed` };
  };
}
