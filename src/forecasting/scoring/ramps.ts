import { HOUR } from '../../base/time.js';
import type { Known } from '../history/known.js';
import { measuredIndex } from '../features/indices.js';
import { ageOf, atOrigin } from '../issuing/origin.js';

export type Ramp = 'up' | 'down' | null;

const BRIGHT = 100;
/** A change since an older measurement than this may be over already. */
const OLDEST_START = HOUR;

/** What an issue's ramps are judged from. */
export const rampStart = (known: Known): Known =>
  ageOf(known.of('ghi')) <= OLDEST_START ? atOrigin(known.of('ghi')).known : known;

/**
 * Whether going from the period just measured to `ghi` departs from the change that the sun alone would bring by more
 * than the site's share of clear sky. Undefined where it cannot be judged: low sun, or no measurement.
 */
export function rampTo(known: Known, validTime: number, ghi: number): Ramp | undefined {
  const clearSky = known.clearSky(validTime);
  const departure = ghi / clearSky - measuredIndex(known.of('ghi'), known.time);
  if (validTime <= known.time || Math.min(clearSky, known.clearSky(known.time)) < BRIGHT || Number.isNaN(departure))
    return undefined;
  return Math.abs(departure) <= known.site.rampShare ? null : departure > 0 ? 'up' : 'down';
}
