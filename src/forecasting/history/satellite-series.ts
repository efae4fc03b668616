import { firstAtLeast } from '../../base/collections.js';
import { deviation } from '../../base/numbers.js';
import { HOUR } from '../../base/time.js';
import { DAYLIGHT } from '../../solar/clear-sky.js';
import type { Location } from '../../solar/position.js';
import { checkSamples } from '../../stations/quality.js';
import type { Sample } from '../../stations/sample.js';
import type { PartialPeriod } from './partial-period.js';

/** A satellite's sound values in time order, each with its span and its value under a clear sky. */
export type SatelliteSeries = Readonly<Record<'ends' | 'steps' | 'values' | 'clears', readonly number[]>>;

/** Only flags that a sample has earned by its end count, so the series is the same whenever it is read. */
export function satelliteSeries(samples: readonly Sample[], location: Location, step?: number): SatelliteSeries {
  const { latitude, longitude, elevation } = location;
  const sound = checkSamples(samples, { latitude, longitude, elevation }, step).filter(
    (sample) => sample.step > 0 && sample.irradiance.flaggedAt > sample.end && !Number.isNaN(sample.ghi),
  );
  return {
    ends: sound.map(({ end }) => end),
    steps: sound.map((sample) => sample.step),
    values: sound.map(({ ghi }) => Math.max(0, ghi)),
    clears: sound.map(({ irradiance }) => irradiance.clear),
  };
}

export interface SatellitePeriod extends PartialPeriod {
  /** Whether no more of it is to come. */
  readonly isWhole: boolean;
}

/** Shares of a period's clear-sky energy: the least that its samples must cover, and as good as all. */
const COVER = { least: 0.5, all: 0.95 };

/**
 * A daylight period's clear-sky index, from the samples that overlap it and had ended by `arrivedUntil`. The satellite's
 * step need not be the site's. An instant stands for the step before it.
 */
export function satellitePeriod(
  { ends, steps, values, clears }: SatelliteSeries,
  { end, step, clearSky }: Readonly<Record<'end' | 'step' | 'clearSky', number>>,
  arrivedUntil: number,
): SatellitePeriod | undefined {
  if (clearSky < DAYLIGHT) return undefined;
  const start = end - step;
  const indices: number[] = [];
  let [light, clear, until] = [0, 0, start];
  let place = firstAtLeast(ends, start + 1);
  for (; ends[place] <= Math.min(arrivedUntil, end + HOUR); place++) {
    const overlap = Math.min(end, ends[place]) - Math.max(start, ends[place] - steps[place]);
    if (overlap <= 0) break;
    light += overlap * values[place];
    clear += overlap * clears[place];
    until = Math.min(end, ends[place]);
    if (clears[place] >= DAYLIGHT) indices.push(values[place] / clears[place]);
  }
  if (indices.length === 0) return undefined;
  const cover = clear / (step * clearSky);
  const isWhole = until === end || cover >= COVER.all || ends[place] <= arrivedUntil;
  if (isWhole && cover < COVER.least) return undefined;
  return { isWhole, until, index: light / clear, lastIndex: indices[indices.length - 1], spread: deviation(indices) };
}

/** The end of the newest sample in daylight by `arrivedUntil`. −Infinity if there is none. */
export function newestDaylight({ ends, clears }: SatelliteSeries, arrivedUntil: number): number {
  let place = firstAtLeast(ends, arrivedUntil + 1) - 1;
  while (place >= 0 && clears[place] < DAYLIGHT) place--;
  return place < 0 ? -Infinity : ends[place];
}
