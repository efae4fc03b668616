import { without } from '../../base/collections.js';
import { digest } from '../../base/digest.js';
import { orElse } from '../../base/numbers.js';
import { DAY, floorTo, HOUR, timesBetween } from '../../base/time.js';
import { bindingLimits } from '../../solar/plant-changes.js';
import type { Limit } from '../../solar/plant-limits.js';
import type { Known } from '../history/known.js';
import { roleOf, targetsOf } from '../roles.js';
import type { SiteSettings } from '../settings.js';
import type { Models } from './ladder.js';

/** Digests of all that an outlook was made from, by kind. */
export type Fingerprint = Readonly<Record<string, string>>;

/** The last outlook. One that an earlier release made has no fingerprint. */
export interface StandingOutlook {
  readonly issueTime: number;
  readonly fingerprint: Fingerprint | null;
}

/** Inside what is loaded for an issue, for as long as an outlook may stand. */
const MEASURED_SPAN = 28 * DAY;

type Described = Pick<SiteSettings, 'latitude' | 'longitude' | 'elevation' | 'timezone' | 'step' | 'plant'>;

const limitText = ({ from, to, availableKw }: Limit): string => `${from} ${to} ${availableKw}`;

/** What the operator has said of the plant. The limits are those that bear on an outlook issued at `issueTime`. */
export function planDigest(site: Described, limits: readonly Limit[], issueTime: number): string {
  const { latitude, longitude, elevation, timezone, step, plant } = site;
  const ahead = bindingLimits(plant, limits)
    .filter(({ to }) => to > issueTime)
    .map(limitText);
  const description = plant && without(plant, 'availability', 'tolerance');
  return digest([latitude, longitude, elevation, timezone, step, description, ahead.sort()]);
}

/**
 * The hours up to `until`, by default the newest that was measured and is due from every feed. Later ones do not count, or a station that is
 * always late would leave every outlook stale.
 */
function measuredDigest(hourly: Known, until?: number): { measuredUntil: string; measured: string } {
  const { ghi, powerKw } = hourly;
  const last = floorTo(hourly.time, HOUR);
  const hours = timesBetween(last - MEASURED_SPAN, last, HOUR);
  const arrived = hourly.time - Math.max(0, ...Object.values<number>(hourly.site.delays ?? {}));
  const end = until ?? hours.findLast((hour) => hour <= arrived && (ghi(hour) >= 0 || powerKw(hour) >= 0)) ?? 0;
  let checksum = 0;
  for (const hour of hours.filter((each) => each <= end))
    for (const value of [ghi(hour), powerKw(hour)])
      checksum = (Math.imul(checksum, 31) + Math.round(1000 * orElse(value, -1))) | 0;
  return { measuredUntil: String(end), measured: String(checksum) };
}

/** A loss's share is refined hour by hour, and only a change of this size is worth a new outlook. */
const SHARE_STEP = 0.05;

/** The guess at the plant's return moves on: with the hours while it is down or a loss is new, and later with the days. */
function serviceDigest(known: Known): string {
  if (known.downSince() !== undefined) return String(floorTo(known.time, HOUR));
  const { current } = known.losses();
  if (!current) return '';
  const { share, since, seenAt } = current;
  return digest([Math.round(share / SHARE_STEP), floorTo(seenAt, seenAt - since < 2 * DAY ? 3 * HOUR : DAY)]);
}

async function modelDigests({ site, step }: Known, models: Models): Promise<{ models: string; modelled: string }> {
  const serving = [];
  for (const target of targetsOf(site)) {
    const role = roleOf(target, step, 'wrf', 0);
    serving.push(await models.own(role), site.alone ? undefined : await models.pooled(role));
  }
  return {
    models: digest(serving.map((each) => [each?.id, each?.model.trainedAt])),
    modelled: serving.map((each) => Number(each !== undefined)).join(''),
  };
}

/**
 * What an outlook issued at `then.time` rests on, as that is known at `known.time`. `then` is by the hour. If this
 * differs from the outlook's own fingerprint, the outlook is stale.
 */
export async function takeFingerprint(
  known: Known,
  then: Known,
  models: Models,
  earlier?: Fingerprint,
): Promise<Fingerprint> {
  const { site, limits } = known;
  return {
    plan: planDigest(site, limits, then.time),
    runs: digest([known.feedExtent(), site.feeds.map(({ name, spinUp }) => [name, spinUp])]),
    weather: String(known.weatherChecksum(then.time)),
    // Of a neighbour's weather, only the radiation is a feature, and no more is sure to be loaded.
    neighbours: digest(known.neighbours().map((other) => [other.km, other.known.weatherChecksum(then.time, 'SWDOWN')])),
    // Power that was measured under a limit is not fitted to.
    pastLimits: digest(limits.filter(({ to }) => to > then.time - MEASURED_SPAN && to <= then.time).map(limitText)),
    down: serviceDigest(known),
    ...(await modelDigests(known, models)),
    ...measuredDigest(then, earlier && Number(earlier.measuredUntil)),
  };
}

export const hasModel = ({ modelled }: Fingerprint): boolean => modelled.includes('1');

/** `corrected`: it was wrong, or rested on less than it should have. `superseded`: there is only newer data, or a newer model. */
export type Staleness = 'current' | 'superseded' | 'corrected';

export function stalenessOf(earlier: Fingerprint, now: Fingerprint): Staleness {
  const differs = (part: string): boolean => earlier[part] !== now[part];
  if (differs('plan') || differs('modelled') || (differs('weather') && !differs('runs'))) return 'corrected';
  return Object.keys(now).some(differs) ? 'superseded' : 'current';
}
