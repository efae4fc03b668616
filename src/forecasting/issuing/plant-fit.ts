import { leastBy, remember } from '../../base/collections.js';
import { clamp, orElse, quantile, sum } from '../../base/numbers.js';
import { DAY } from '../../base/time.js';
import { DAYLIGHT, periodInstants } from '../../solar/clear-sky.js';
import { plantAt } from '../../solar/plant-changes.js';
import { acOver, dcOver } from '../../solar/plant-power.js';
import { periodsUpTo, sameTimeBefore } from '../features/indices.js';
import type { Known } from '../history/known.js';
import type { PlantSettings } from '../settings.js';

const FIT_DAYS = 14;
const LEAST_HOURS = 24;
const LEAST_DAYS = 5;
const LOSS_SEARCH = { from: 0.8, firstStep: 0.3, leastStep: 0.002 };
/** Beyond this factor, with bright days this far below those of other hours, the pyranometer is in a shade of its own. */
const SENSOR_SHADE = { factor: 1.2, shareOfIndex: 0.8 };
const BRIGHT_QUANTILE = 0.8;
const ZERO_C = 273.15;
/** Air outside these is a wrong unit, not weather. */
const AIR_C = { least: -70, most: 60, usual: 20 };

/** DC power before losses at the instants of a period, in WRF's air. */
export function dcIn(known: Known, plant: PlantSettings, end: number, ghi: number): number[] {
  const air = (known.nwp(end)?.value('T2') ?? NaN) - ZERO_C;
  const airC = air >= AIR_C.least && air <= AIR_C.most ? air : AIR_C.usual;
  return dcOver(plant, known.site, periodInstants(end, known.step, known.sampling), ghi, airC);
}

export interface PlantFit {
  readonly lossFactor: number;
  /** Given the true GHI, four hours in five were within this share of the modelled power. */
  readonly errorShare: number;
  /** The pyranometer's clear-sky index in the brighter of those hours. */
  readonly brightIndex: number;
}

/** Errors are taken relative to the power, but at low power relative to a tenth of the capacity. */
export const errorScale = (plant: PlantSettings, kw: number): number => Math.max(kw, plant.acKw / 10);

interface Pair {
  /** As it was then. */
  readonly plant: PlantSettings;
  readonly dc: readonly number[];
  readonly measured: number;
  readonly clearSkyIndex: number;
}

const brightIndexOf = (some: readonly Pair[]): number =>
  quantile(
    some.map(({ clearSkyIndex }) => clearSkyIndex),
    BRIGHT_QUANTILE,
  );

/** The periods in which both instruments worked and the plant ran freely: others say nothing of its losses. */
function pairs(known: Known, ends: readonly number[]): Pair[] {
  const dated = known.site.plant;
  if (!dated) return [];
  const { measured, unit } = known.of('power');
  return ends
    .filter((end) => measured(end) > 0 && known.ghi(end) > 0 && known.clearSky(end) >= DAYLIGHT)
    .map((end) => {
      const plant = plantAt(dated, end);
      const ghi = known.ghi(end);
      return {
        plant,
        dc: dcIn(known, plant, end, ghi),
        measured: measured(end) * unit(end),
        clearSkyIndex: ghi / known.clearSky(end),
      };
    });
}

/** The loss factor that best turns the last two weeks' measured GHI into their measured power. */
export function fitPlant(known: Known, configured: PlantSettings): PlantFit {
  const hours = pairs(known, periodsUpTo(known, known.time, FIT_DAYS * DAY));
  if (hours.length < LEAST_HOURS) return { lossFactor: configured.lossFactor, errorShare: 0, brightIndex: NaN };
  const misfit = (factor: number): number => {
    let total = 0;
    for (const { plant, dc, measured } of hours) total += (acOver(plant, dc, factor) - measured) ** 2;
    return total;
  };
  const misfits = new Map<number, number>();
  let lossFactor = LOSS_SEARCH.from;
  for (let step = LOSS_SEARCH.firstStep; step > LOSS_SEARCH.leastStep; step /= 2) {
    const rivals = [lossFactor, lossFactor - step, lossFactor + step];
    lossFactor = leastBy(rivals, (factor) => remember(misfits, factor, () => misfit(factor)));
  }
  const shares = hours.map(({ plant, dc, measured }) => {
    const modelled = acOver(plant, dc, lossFactor);
    return Math.abs(measured - modelled) / errorScale(plant, modelled);
  });
  return { lossFactor, errorShare: quantile(shares, 0.8), brightIndex: brightIndexOf(hours) };
}

/**
 * What the plant has lately given at this time of day, for each kW that the fit expected: shade, mostly. NaN where the
 * pyranometer is shaded and the plant is not: a factor that makes up for that would multiply a forecast of the open sky.
 */
export function timeOfDayFactor(known: Known, { lossFactor, brightIndex }: PlantFit, end: number): number {
  const days = pairs(known, sameTimeBefore(end, FIT_DAYS));
  if (days.length < LEAST_DAYS) return 1;
  const modelled = days.map(({ plant, dc }) => acOver(plant, dc, lossFactor));
  const factor = sum(days.map(({ measured }, i) => measured * modelled[i])) / sum(modelled.map((kw) => kw ** 2));
  if (factor > SENSOR_SHADE.factor && brightIndexOf(days) < SENSOR_SHADE.shareOfIndex * brightIndex) return NaN;
  return clamp(orElse(factor, 1), 0, 3);
}
