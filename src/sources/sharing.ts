import { groupBy, remember } from '../base/collections.js';
import { digest } from '../base/digest.js';
import { byFeed, type FeedSite, type Site } from '../config/config.js';

/** The same for all sites whose `nwp` one pass can serve. */
export function sharingKey({ nwp }: FeedSite): string {
  const { path, url, http, encoding, decimal, dateOrder } = nwp;
  // How far back and how often each site wants runs does not change what a run is.
  if (nwp.public) return digest([nwp.public.id, nwp.baseUrl, { ...http, lookback: undefined, every: undefined }]);
  return digest([path, url, http, encoding, decimal, dateOrder]);
}

/** Groups that have no weather feed in common, each in the order of the config. */
export function sharingFeeds(sites: readonly Site[]): Site[][] {
  const leaders = sites.map((_, place) => place);
  const leaderOf = (place: number): number => (leaders[place] === place ? place : leaderOf(leaders[place]));
  const firstWith = new Map<string, number>();
  for (const [place, site] of sites.entries()) {
    for (const key of byFeed(site).map(sharingKey)) {
      const pair = [leaderOf(place), leaderOf(remember(firstWith, key, () => place))];
      leaders[Math.max(...pair)] = Math.min(...pair);
    }
  }
  return [...groupBy(sites.keys(), leaderOf).values()].map((places) => places.map((place) => sites[place]));
}
