import { clamp, finite, orElse } from '../../base/numbers.js';
import { DAY, floorTo, HOUR } from '../../base/time.js';
import { TENDENCY_LOOKBACK } from '../history/history.js';
import { type Feature, feature, ofIssue, type Situation } from './feature.js';
import {
  DEEP_SHADE,
  hoursAround,
  type Index,
  LOW_SUN,
  meanOver,
  measuredClearDay,
  measuredIndex,
  nwpClearDay,
  nwpIndex,
} from './indices.js';

/** A sky counts as cloudy by degrees, between these shares of a clear day. */
const CLOUDY = { not: 0.98, fully: 0.88 };
/** The clear-sky value from which a measurement has seen much of the day. */
const HIGH_SUN = 400;
/** Stands in where the sun was too low to tell. */
const USUAL_CHANGE = 0.06;

/** An index as a share of its own on recent clear days. The clear-sky model's errors, which are large at low sun, cancel. */
function overClearDays(index: Index, clearDayAt: Index): Index {
  return (quantity, end) => {
    const clearDay = clearDayAt(quantity, floorTo(quantity.known.time, DAY) + end - floorTo(end, DAY));
    return index(quantity, end) / Math.max(DEEP_SHADE, orElse(clearDay, 1));
  };
}

const nwpShare = overClearDays(nwpIndex, nwpClearDay);
const measuredShare = overClearDays(measuredIndex, measuredClearDay);
const cloudiness = (share: number): number => clamp((CLOUDY.not - share) / (CLOUDY.not - CLOUDY.fully), 0, 1);

const sharesAround = ({ quantity, validTime, get }: Situation): number[] => [
  get('wrf.share'),
  ...finite(
    hoursAround(validTime, 3).map((end) => (quantity.clear(end) > LOW_SUN / 2 ? nwpShare(quantity, end) : NaN)),
  ),
];

const lastTwoHours = ({ issueTime }: Situation): number[] => [issueTime - HOUR, issueTime];
const seen = ({ get }: Situation, sun: number): number => Math.min(1, get('sun.now') / sun);

const gap = (sun: number, words: string): Feature =>
  feature('both', `how much clearer it is now than WRF has the target, once the sun is ${words}`, (s) => {
    const expected = meanOver(s.quantity, hoursAround(s.validTime, 1), nwpShare);
    return orElse(measuredShare(s.quantity, s.issueTime) - expected, 0) * seen(s, sun);
  });

const weather = ({ known, validTime }: Situation, name: string): number => known.nwp(validTime)?.value(name) ?? NaN;

const tendency = (name: string, before: number, words: string): Feature =>
  feature(
    'wrf',
    `how WRF's ${words} changes around the target`,
    (s) => s.known.nwp(s.validTime)?.change(name, before) ?? NaN,
  );

/** Cloud as the feed and the station each see it against their own clear days. Stored by name, like the others. */
export const CLOUD_FEATURES: ReadonlyMap<string, Feature> = new Map([
  ['sun.low', feature('nothing', 'how near the target is to dawn or dusk', (s) => Math.exp(-s.clear / LOW_SUN))],
  [
    'wrf.share',
    feature('wrf', "WRF's target against its own clear days", (s) =>
      orElse(nwpShare(s.quantity, s.validTime), s.get('wrf.share_5h')),
    ),
  ],
  [
    'wrf.share_5h',
    feature('wrf', "WRF's 5 hours around the target against its own clear days", (s) =>
      meanOver(s.quantity, hoursAround(s.validTime, 2), nwpShare),
    ),
  ],
  ['wrf.darkest', feature('wrf', "WRF's cloudiest hour near the target", (s) => Math.min(...sharesAround(s)))],
  ['wrf.brightest', feature('wrf', "WRF's clearest hour near the target", (s) => Math.max(...sharesAround(s)))],
  [
    'wrf.cloudy',
    feature('wrf', 'the share of the hours near the target in which WRF has cloud', (s) =>
      meanOver(s.quantity, hoursAround(s.validTime, 3), (quantity, end) => cloudiness(nwpShare(quantity, end))),
    ),
  ],
  [
    'wrf.dryness',
    feature('wrf', "how far WRF's air is from its dew point", (s) => weather(s, 'T2') - weather(s, 'TD2')),
  ],
  ['wrf.warming', tendency('T2', 2 * HOUR, 'air temperature')],
  ['wrf.moistening', tendency('TD2', TENDENCY_LOOKBACK, 'dew point')],
  ['wrf.pressure_rise', tendency('PSFC', TENDENCY_LOOKBACK, 'pressure')],
  [
    'station.share',
    ofIssue('station', "the last period against the site's clear days", (s) =>
      orElse(measuredShare(s.quantity, s.issueTime), s.get('station.index')),
    ),
  ],
  [
    'station.cloudy',
    ofIssue('station', 'whether there was cloud in the last period', (s) => cloudiness(s.get('station.share'))),
  ],
  [
    'station.roughness',
    ofIssue('station', 'how much the cloud changed over the last 2 hours', (s) => {
      const change: Index = (quantity, end) =>
        Math.abs(measuredShare(quantity, end) - measuredShare(quantity, end - HOUR));
      return Math.sqrt(orElse(meanOver(s.quantity, lastTwoHours(s), change), USUAL_CHANGE));
    }),
  ],
  [
    'station.trend',
    ofIssue('station', 'how much it cleared over the last hour', (s) => {
      const [before, now] = lastTwoHours(s).map((end) => measuredShare(s.quantity, end));
      return orElse(now - before, 0) * seen(s, LOW_SUN);
    }),
  ],
  [
    'error.carried',
    feature(
      'both',
      "WRF's cloud on the site's own clear-day curve",
      (s) => s.get('wrf.share') * s.get('station.site_clear'),
    ),
  ],
  [
    'error.wrf_now',
    feature('both', "WRF's last 2 hours against its own clear days", (s) =>
      orElse(meanOver(s.quantity, lastTwoHours(s), nwpShare), s.get('wrf.share')),
    ),
  ],
  ['error.gap', gap(LOW_SUN, 'up')],
  ['error.gap_high_sun', gap(HIGH_SUN, 'high')],
]);
