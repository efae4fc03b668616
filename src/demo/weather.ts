import { clamp } from '../base/numbers.js';
import { deriveSeed, Random } from '../base/random.js';
import { DAY, HOUR, MINUTE } from '../base/time.js';
import { clearSkyAt } from '../solar/clear-sky.js';
import type { Location } from '../solar/position.js';

// The coefficients here are invented. Tests and benchmarks rest on the weather that they give, so leave them.

/** Smooth noise of about unit size. It depends on the time alone, so data generated on different days agrees. */
export function noise(name: string, time: number, period: number): number {
  const knot = Math.floor(time / period);
  const at = (index: number): number => new Random(deriveSeed(name) + index).normal();
  const blend = (1 - Math.cos((time / period - knot) * Math.PI)) / 2;
  return at(knot) * (1 - blend) + at(knot + 1) * blend;
}

const cover = (level: number): number => 1 / (1 + Math.exp(-2.2 * (level - 0.3)));

/** A place's share in the weather, which drifts over a region. */
interface Exposure {
  /** How much later than at the region's centre the same clouds pass. */
  readonly delay: number;
  /** Names the clouds that form on the spot. The centre has only the small ones. */
  readonly own?: string;
}

export type DemoPlace = Location & { readonly exposure?: Exposure };

const CENTRE: Exposure = { delay: 0 };

/** Generated cloud cover, 0 to 1. A model run sees the large systems, less well as it ages, and misses the rest. */
export function clouds(
  time: number,
  initTime?: number,
  { delay, own }: Exposure = CENTRE,
): { low: number; high: number } {
  const passing = time - delay;
  const error =
    initTime === undefined
      ? 0.35 * noise('local', passing, 3 * HOUR)
      : (0.15 + (time - initTime) / (10 * DAY)) * noise(`run ${initTime}`, passing, 8 * HOUR);
  const formed = own === undefined ? 0 : 0.3 * noise(own, time, 9 * HOUR);
  return {
    low: cover(0.9 * noise('system', passing, 30 * HOUR) + 0.45 * noise('front', passing, 6 * HOUR) + error + formed),
    high: cover(noise('cirrus', passing, 14 * HOUR)),
  };
}

export function measuredGhi(place: DemoPlace, time: number): number {
  const { low, high } = clouds(time, undefined, place.exposure);
  const flicker = 0.5 * low * (1 - low) * noise(`cumulus${place.exposure?.own ?? ''}`, time, 15 * MINUTE);
  return clearSkyAt(place, time) * clamp((1 - 0.8 * low) * (1 - 0.25 * high) + flicker, 0.05, 1.2);
}

/** Too bright, and blind to high cloud, as models often are: there is something to learn. */
export const modelledGhi = (place: DemoPlace, time: number, initTime: number): number =>
  1.06 * clearSkyAt(place, time) * (1 - 0.65 * clouds(time, initTime, place.exposure).low);

export const airTemperature = (location: Location, time: number): number =>
  12 + 4 * noise('air', time, 3 * DAY) + clearSkyAt(location, time - 2 * HOUR) / 100;
