import { floorTo, HOUR, MINUTE, timesBetween } from '../base/time.js';
import { apparentZenith, cos, type Location, RISEN, SOLAR_CONSTANT, type Sun, sunAt } from './position.js';

export const LABELS = ['end', 'start', 'instant'] as const;
export type Label = (typeof LABELS)[number];

/** When a station samples: every `step`, first at `offset` past the hour. */
export interface Sampling {
  readonly label: Label;
  readonly step: number;
  readonly offset: number;
}

/** One mean over the whole of each period. */
export const wholePeriod = (length: number): Sampling => ({ label: 'end', step: length, offset: 0 });

export const isSameSampling = (a: Sampling, b: Sampling): boolean =>
  a.label === b.label && a.step === b.step && a.offset === b.offset;

/** Samples finer than this are as good as the whole period. */
export const FINE_STEP = 5 * MINUTE;

/** A period counts as daylight, for training and for scores, from this clear-sky irradiance up (W/m²). */
export const DAYLIGHT = 20;

/** Haurwitz (1945). */
const HAURWITZ = { watts: 1098, extinction: 0.059 };
/** Ineichen and Perez's (2002) altitude term. */
const INEICHEN = { atSeaLevel: 0.868, perMetre: 5.09e-5 };
const STANDARD_AIR = { hPa: 1010, celsius: 10 };
/** The clear sky is as good as straight over a span this long. */
const LONGEST_PART = 10 * MINUTE;

function haurwitz(sun: Sun): number {
  const height = cos(apparentZenith(sun, STANDARD_AIR.hPa, STANDARD_AIR.celsius));
  return height <= 0 ? 0 : HAURWITZ.watts * height * Math.exp(-HAURWITZ.extinction / height);
}

/** Pairs of a sun's `cosZenith` and its `haurwitz`: an issue comes to each instant for its weather, and twice for power. */
const recentSuns = new Float64Array(2 ** 14).fill(NaN);

/** Haurwitz's model, with terms for the site's height and the sun's distance. W/m². */
export function clearSkyUnder(sun: Sun, { elevation }: Location): number {
  const { cosZenith } = sun;
  if (cosZenith < RISEN) return 0;
  const place = (cosZenith * 2 ** 30) & (recentSuns.length - 2);
  if (recentSuns[place] !== cosZenith) {
    recentSuns[place] = cosZenith;
    recentSuns[place + 1] = haurwitz(sun);
  }
  const altitude = 1 + (INEICHEN.perMetre * elevation) / INEICHEN.atSeaLevel;
  return recentSuns[place + 1] * altitude * (sun.extraterrestrial / SOLAR_CONSTANT);
}

export const clearSkyAt = (location: Location, time: number): number => clearSkyUnder(sunAt(location, time), location);

/** The instants that stand for one sample: its stamp, or points spread evenly over its span. */
export function sampleInstants(stamp: number, { label, step }: Pick<Sampling, 'label' | 'step'>): number[] {
  if (label === 'instant') return [stamp];
  const start = label === 'end' ? stamp - step : stamp;
  const part = step / Math.ceil(step / LONGEST_PART);
  return timesBetween(start + part / 2, start + step, part);
}

/** The stamps that a station with this sampling puts into the period ending at `end`. */
export function periodStamps(end: number, length: number, { label, step, offset }: Sampling): number[] {
  const stamps = timesBetween(floorTo(end - 1, HOUR) + offset, end, step);
  if (label === 'start') return stamps.filter((stamp) => stamp >= end - length && stamp < end);
  return stamps.filter((stamp) => stamp > end - length);
}

function workOutInstants(end: number, length: number, sampling: Sampling): number[] {
  if (sampling.step < FINE_STEP) return sampleInstants(end, wholePeriod(length));
  const instants: number[] = [];
  for (const stamp of periodStamps(end, length, sampling))
    for (const instant of sampleInstants(stamp, sampling)) instants.push(instant);
  return instants;
}

interface SampledPeriod {
  readonly end: number;
  readonly length: number;
  readonly sampling: Sampling;
  readonly instants: readonly number[];
}

/** A direct-mapped cache: an issue asks for each period many times, and so does the next site. */
const recentPeriods = new Array<SampledPeriod | undefined>(2 ** 12).fill(undefined);

/** The instants that stand for the period ending at `end`, as a station with this sampling sees it. */
export function periodInstants(end: number, length: number, sampling: Sampling): readonly number[] {
  const place = (end / length) & (recentPeriods.length - 1);
  const kept = recentPeriods[place];
  if (kept?.end === end && kept.length === length && isSameSampling(kept.sampling, sampling)) return kept.instants;
  const instants = workOutInstants(end, length, sampling);
  recentPeriods[place] = { end, length, sampling, instants };
  return instants;
}

export const hourInstants = (hour: number, sampling: Sampling): readonly number[] =>
  periodInstants(hour, HOUR, sampling);

export function clearSkyOver(location: Location, instants: readonly number[]): number {
  let total = 0;
  for (const time of instants) total += clearSkyAt(location, time);
  return total / instants.length;
}
