import { mean } from '../base/numbers.js';
import { HOUR, MINUTE, timesBetween } from '../base/time.js';
import { apparentZenith, cos, type Location, sunAt } from './position.js';

export const LABELS = ['end', 'start', 'instant'] as const;
export type Label = (typeof LABELS)[number];

/** When a station samples: every `step`, at `offset` past a whole step. */
export interface Sampling {
  readonly label: Label;
  readonly step: number;
  readonly offset: number;
}

export const WHOLE_HOUR: Sampling = { label: 'end', step: HOUR, offset: 0 };

/** An hour counts as daylight, for training and for scores, from this clear-sky irradiance up (W/m²). */
export const DAYLIGHT = 20;

/** Haurwitz (1945), raised for thinner air by Ineichen and Perez's (2002) altitude term. W/m². */
export function clearSkyAt(location: Location, time: number): number {
  const sun = sunAt(location, time);
  if (sun.cosZenith < -0.015) return 0;
  const height = cos(apparentZenith(sun, 1010, 10));
  if (height <= 0) return 0;
  const altitude = 1 + (5.09e-5 * location.elevation) / 0.868;
  return 1098 * height * Math.exp(-0.059 / height) * altitude * (sun.extraterrestrial / 1361);
}

/** The instants that stand for one sample: its stamp, or points spread evenly over its span. */
export function sampleInstants(stamp: number, { label, step }: Pick<Sampling, 'label' | 'step'>): number[] {
  if (label === 'instant') return [stamp];
  const start = label === 'end' ? stamp - step : stamp;
  const part = step / Math.ceil(step / (10 * MINUTE));
  return timesBetween(start + part / 2, start + step, part);
}

/** The instants that stand for the hour ending at `hour`, as a station with this sampling sees it. */
export function hourInstants(hour: number, sampling: Sampling): number[] {
  // Finer than this, samples are as good as the whole hour.
  if (sampling.step < 5 * MINUTE) return sampleInstants(hour, WHOLE_HOUR);
  const { label, step, offset } = sampling;
  const first = hour - HOUR + (offset === 0 && label !== 'start' ? step : offset);
  const last = label === 'start' ? hour - 1 : hour;
  return timesBetween(first, last, step).flatMap((stamp) => sampleInstants(stamp, sampling));
}

export const clearSkyOver = (location: Location, instants: readonly number[]): number =>
  mean(instants.map((time) => clearSkyAt(location, time)));
