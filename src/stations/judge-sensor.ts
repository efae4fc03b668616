import { leastBy } from '../base/collections.js';
import { quantile, round, toSignificant } from '../base/numbers.js';
import type { Location } from '../solar/position.js';
import { findDimness, highSunIndices, TOP_QUANTILE } from './dimness.js';
import { FLAGS } from './flags.js';
import type { StationPeriod } from './periods.js';
import { brightDay, type Displacement, findDisplacement } from './sun-fit.js';

/** Why a pyranometer's bright hours are not as high as the clear sky. */
interface ScaleFault {
  readonly kind: 'unit' | 'dim' | 'tilt';
  readonly message: string;
}

const LEAST_HOURS = 12;
/** W/m² under a clear sky: with a lower sun, nothing can be said of the scale. */
const LEAST_PEAK = 150;

/** Of the brightest hours to the clear sky's. A few days can be dark under cloud, but two weeks cannot be that dark. */
const MOST_RATIO = 2.5;
const LEAST_RATIOS = [
  { days: 14, peak: 400, ratio: 0.4 },
  { days: 14, peak: 0, ratio: 0.15 },
  { days: 0, peak: 0, ratio: 0.02 },
];

/** The ratio that each unit gives when it is read as W/m², at its usual step. */
const UNIT_RATIOS: readonly [string, number][] = [
  ['kW/m2', 0.001],
  ['MJ/m2', 0.0036],
  ['J/cm2', 0.06],
  ['kJ/m2', 3.6],
  ['J/m2', 1000],
];
/** Sums over a part of the hour may give any ratio from here to 1. */
const LEAST_RATIO_OF_SUMS = 0.1;

/** A sensor is taken for tilted if this quantile of its high-sun hours reaches this clear-sky index. */
const TILTED = { leastHours: 4, quantile: 0.8, index: 1.3 };

const topOf = (values: readonly number[]): number => quantile(values, TOP_QUANTILE);

function likelyUnit(ratio: number): string {
  if (ratio > LEAST_RATIO_OF_SUMS && ratio < 1) return 'Wh/m2 or J/cm2';
  return leastBy(UNIT_RATIOS, ([, each]) => Math.abs(Math.log(ratio / each)))[0];
}

function findTilt(hours: readonly StationPeriod[], peak: number): ScaleFault | undefined {
  const indices = highSunIndices(hours, peak);
  const index = quantile(indices, TILTED.quantile);
  if (indices.length < TILTED.leastHours || index < TILTED.index) return undefined;
  return {
    kind: 'tilt',
    message: `bright hours reach ${round(index, 1)} times clear sky on level ground: the sensor is likely tilted`,
  };
}

function findScale(
  hours: readonly StationPeriod[],
  location: Location,
  days: number,
  shifted: boolean,
): ScaleFault | undefined {
  const peak = topOf(hours.map(({ clearSky }) => clearSky));
  const ratio = topOf(hours.map(({ raw }) => raw)) / peak;
  if (peak < LEAST_PEAK || ratio <= 0) return undefined;
  const isTooLow = LEAST_RATIOS.some((least) => days >= least.days && peak > least.peak && ratio < least.ratio);
  if (ratio > MOST_RATIO || isTooLow) {
    return {
      kind: 'unit',
      message: `the brightest hours are ${toSignificant(ratio, 2)} times clear sky: check unit (is it ${likelyUnit(ratio)}?)`,
    };
  }
  // Under a wrong clock, no hour is held against its own clear sky.
  if (shifted) return undefined;
  const dimness = findDimness(hours, location.longitude, peak);
  if (dimness === undefined) return findTilt(hours, peak);
  const causes = 'check column, unit and calibration, and the sensor for dirt or shade, unless the air is that hazy';
  return { kind: 'dim', message: `the brightest hours reach only ${round(dimness, 2)} of clear sky: ${causes}` };
}

/** Holds a few weeks of a pyranometer's hours against the sun. Too few hours give no finding. */
export function judgeSensor(
  hours: readonly StationPeriod[],
  location: Location,
): { displacement?: Displacement; scale?: ScaleFault } {
  const sound = hours.filter(({ raw, flags }) => !Number.isNaN(raw) && !(flags & FLAGS.frozen));
  if (sound.length < LEAST_HOURS) return {};
  const days = sound.length / 24;
  const day = brightDay(sound, ({ raw }) => raw);
  const displacement = findDisplacement(day, location, days);
  // The clear sky of another place says nothing of the sensor.
  if (displacement?.kind === 'position') return { displacement };
  return { displacement, scale: findScale(sound, location, days, displacement !== undefined) };
}
