import { deviation, finite, mean } from '../../base/numbers.js';
import type { SiteSettings } from '../settings.js';
import { type Feature, feature, type Situation } from './feature.js';

/** The name of a feature as one weather feed alone gives it. */
export const ofFeed = (feed: string, name: string): string => `feed(${feed}):${name}`;

export function feedIn(name: string): { feed: string; name: string } | undefined {
  const parts = /^feed\((.*?)\):(.*)$/s.exec(name);
  return parts ? { feed: parts[1], name: parts[2] } : undefined;
}

const overFeeds = ({ known, get }: Situation, name: string): number[] =>
  finite(known.site.feeds.map((feed) => get(ofFeed(feed.name, name))));

/** For a site with several feeds. They are stored by name, like the others. */
export const FEED_FEATURES: ReadonlyMap<string, Feature> = new Map([
  [
    'feeds.index',
    feature('wrf', "the feeds' mean clear-sky index for the target", (s) => mean(overFeeds(s, 'wrf.index'))),
  ],
  [
    'feeds.index_5h',
    feature('wrf', "the feeds' mean clear-sky index over the 5 hours around the target", (s) =>
      mean(overFeeds(s, 'wrf.index_5h')),
    ),
  ],
  [
    'feeds.spread',
    feature('wrf', 'how much the feeds differ around the target', (s) => deviation(overFeeds(s, 'wrf.index_5h'))),
  ],
]);

/** Where errors are partly independent, a mean of forecasts beats each of them. */
export const FEED_ANCHORS: ReadonlySet<string> = new Set(['feeds.index_5h']);

const OF_EACH_FEED = ['wrf.index', 'wrf.index_5h', 'wrf.index_13h', 'error.now', 'error.24h', 'error.same_hour'];

export function feedFeatureNames({ feeds }: SiteSettings): string[] {
  if (feeds.length < 2) return [];
  return [...FEED_FEATURES.keys(), ...feeds.flatMap((feed) => OF_EACH_FEED.map((name) => ofFeed(feed.name, name)))];
}
