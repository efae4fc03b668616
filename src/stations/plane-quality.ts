import { valueIn } from '../base/numbers.js';
import { plantAt } from '../solar/plant-changes.js';
import { clearSkyInPlane } from '../solar/plant-power.js';
import type { Sun } from '../solar/position.js';
import { type InstrumentReading, readingOf, type StationSite } from './checked-sample.js';
import type { Sample } from './sample.js';

/**
 * A sensor may face any way, so only the sun's height limits it: `factor` · extraterrestrial, reached `steepness` times
 * as fast as the sun rises from a little under the horizon, with `offset` either way. W/m².
 */
const POSSIBLE = { factor: 1.3, steepness: 6, horizon: -0.05, offset: 50 };

export function planeReading(
  { extras, time }: Sample,
  site: StationSite,
  instants: readonly number[],
): InstrumentReading {
  const column = site.station?.poaColumn;
  if (column === undefined || !site.plant) return readingOf(NaN, NaN);
  return readingOf(valueIn(extras, column), clearSkyInPlane(plantAt(site.plant, time), site, instants));
}

export function isImpossibleInPlane(value: number, sun: Pick<Sun, 'cosZenith' | 'extraterrestrial'>): boolean {
  const { factor, steepness, horizon, offset } = POSSIBLE;
  const height = Math.min(1, Math.max(0, steepness * (sun.cosZenith - horizon)));
  return value < -offset || value > factor * sun.extraterrestrial * height + offset;
}
