import { finite, orElse } from '../../base/numbers.js';
import { DAY, HOUR } from '../../base/time.js';
import { solarHour } from '../../solar/position.js';
import type { Known } from '../history/history.js';
import {
  hoursAround,
  hoursUpTo,
  measuredIndex,
  meanOver,
  sameHourBefore,
  siteClearIndex,
  wrfError,
  wrfIndex,
} from './indices.js';

export interface Situation {
  readonly known: Known;
  readonly issueTime: number;
  readonly validTime: number;
  /** Any feature, by name. NaN if its data is missing. */
  readonly get: (name: string) => number;
}

export interface Feature {
  /** The feeds that it reads. */
  readonly needs: 'nothing' | 'wrf' | 'station' | 'both';
  readonly meaning: string;
  readonly value: (situation: Situation) => number;
}

const feature = (needs: Feature['needs'], meaning: string, value: Feature['value']): Feature => ({
  needs,
  meaning,
  value,
});
const hoursWord = (count: number): string => (count === 1 ? '1 hour' : `${count} hours`);

const unevenness = (known: Known, hours: readonly number[], index: typeof wrfIndex): number =>
  meanOver(known, hours, (_, hour) => Math.abs(index(known, hour) - index(known, hour - HOUR)));

/** The index now, carried to the target hour along the site's own clear-sky curve. */
const alongSiteCurve =
  (name: string) =>
  ({ known, issueTime, get }: Situation): number =>
    get(name) * orElse(get('station.site_clear') / Math.max(0.3, siteClearIndex(known, issueTime)), 1);

/**
 * Stored models refer to these by name: a feature's meaning must never change. Hours without sun have no index, and
 * take a stand-in, so that NaN is left to mean missing data.
 */
export const FEATURES: ReadonlyMap<string, Feature> = new Map([
  ['sun.target', feature('nothing', 'clear-sky irradiance in the target hour', (s) => s.known.clearSky(s.validTime))],
  ['sun.now', feature('nothing', 'clear-sky irradiance now', (s) => s.known.clearSky(s.issueTime))],
  [
    'sun.hour',
    feature('nothing', 'solar time of day', (s) => solarHour(s.known.site.longitude, s.validTime - HOUR / 2)),
  ],

  [
    'wrf.index',
    feature('wrf', "WRF's clearness for the target hour", (s) =>
      orElse(wrfIndex(s.known, s.validTime), s.get('wrf.index_5h')),
    ),
  ],
  ...[-2, -1, 1, 2].map((shift): [string, Feature] => [
    `wrf.index${shift > 0 ? '+' : ''}${shift}h`,
    feature('wrf', `WRF's clearness ${hoursWord(Math.abs(shift))} ${shift > 0 ? 'after' : 'before'} the target`, (s) =>
      orElse(wrfIndex(s.known, s.validTime + shift * HOUR), s.get('wrf.index')),
    ),
  ]),
  [
    'wrf.index_5h',
    feature('wrf', "WRF's clearness over the 5 hours around the target", (s) =>
      meanOver(s.known, hoursAround(s.validTime, 2), wrfIndex),
    ),
  ],
  [
    'wrf.index_13h',
    feature('wrf', "WRF's clearness over the 13 hours around the target", (s) =>
      meanOver(s.known, hoursAround(s.validTime, 6), wrfIndex),
    ),
  ],
  [
    'wrf.unevenness',
    feature('wrf', "how much WRF's clearness changes around the target", (s) =>
      unevenness(s.known, hoursAround(s.validTime, 2), wrfIndex),
    ),
  ],
  [
    'wrf.below_clear',
    feature(
      'wrf',
      "how far WRF's clearness is below its recent clear days",
      ({ known, validTime, get }) =>
        Math.max(...finite(sameHourBefore(validTime, 7).map((hour) => wrfIndex(known, hour))), get('wrf.index')) -
        get('wrf.index'),
    ),
  ],

  [
    'station.index',
    feature('station', 'measured clearness in the last hour', (s) =>
      orElse(measuredIndex(s.known, s.issueTime), s.get('station.index_24h')),
    ),
  ],
  ...[1, 2, 3, 4, 5].map((lag): [string, Feature] => [
    `station.index-${lag}h`,
    feature('station', `measured clearness ${hoursWord(lag)} earlier`, (s) =>
      orElse(
        measuredIndex(s.known, s.issueTime - lag * HOUR),
        s.get(lag === 1 ? 'station.index' : `station.index-${lag - 1}h`),
      ),
    ),
  ]),
  [
    'station.yesterday',
    feature('station', 'measured clearness at the target hour yesterday', (s) =>
      orElse(measuredIndex(s.known, s.validTime - DAY), s.get('station.index_24h')),
    ),
  ],
  [
    'station.index_4h',
    feature('station', 'measured clearness over the last 4 hours', (s) =>
      orElse(meanOver(s.known, hoursUpTo(s.issueTime, 4), measuredIndex), s.get('station.index')),
    ),
  ],
  [
    'station.index_24h',
    feature('station', 'measured clearness over the last 24 hours', (s) =>
      meanOver(s.known, hoursUpTo(s.issueTime, 24), measuredIndex),
    ),
  ],
  [
    'station.newest',
    feature('station', 'clearness of the newest samples', (s) =>
      Math.min(2, orElse(s.known.station(s.issueTime)?.lastIndex ?? NaN, s.get('station.index'))),
    ),
  ],
  [
    'station.spread',
    feature('station', 'how much the light varied within the last hour', (s) =>
      orElse(s.known.station(s.issueTime)?.spread ?? NaN, 0),
    ),
  ],
  [
    'station.unevenness',
    feature('station', 'how much measured clearness changed over the last hours', (s) =>
      orElse(unevenness(s.known, hoursUpTo(s.issueTime, 3), measuredIndex), 0),
    ),
  ],
  [
    'station.site_clear',
    feature('station', 'what clear days have lately measured at the target hour', (s) =>
      siteClearIndex(s.known, s.validTime),
    ),
  ],
  [
    'station.index_carried',
    feature(
      'station',
      "the last hour's clearness, carried along the site's clear-sky curve",
      alongSiteCurve('station.index'),
    ),
  ],
  [
    'station.newest_carried',
    feature(
      'station',
      "the newest samples' clearness, carried along the site's clear-sky curve",
      alongSiteCurve('station.newest'),
    ),
  ],

  [
    'error.now',
    feature('both', "WRF's error in the last hour", (s) => orElse(wrfError(s.known, s.issueTime), s.get('error.24h'))),
  ],
  [
    'error.4h',
    feature('both', "WRF's error over the last 4 hours", (s) =>
      orElse(meanOver(s.known, hoursUpTo(s.issueTime, 4), wrfError), s.get('error.now')),
    ),
  ],
  [
    'error.24h',
    feature('both', "WRF's error over the last 24 hours", (s) =>
      meanOver(s.known, hoursUpTo(s.issueTime, 24), wrfError),
    ),
  ],
  [
    'error.same_hour',
    feature('both', "WRF's recent bias at the target's hour of day", (s) =>
      meanOver(s.known, sameHourBefore(s.validTime), wrfError),
    ),
  ],
]);

/** These help at every site. Leaving them to the search only adds the chance that it drops one by bad luck. */
export const ANCHORS: ReadonlySet<string> = new Set([
  ...['sun.target', 'sun.now', 'sun.hour', 'wrf.index_5h', 'wrf.index_13h', 'error.now', 'error.same_hour'],
  ...['station.index', 'station.newest', 'station.newest_carried', 'station.site_clear'],
]);
