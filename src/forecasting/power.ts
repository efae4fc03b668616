import { leastBy } from '../base/collections.js';
import { orElse, round, sum } from '../base/numbers.js';
import { DAYLIGHT, hourInstants } from '../solar/clear-sky.js';
import { acOver, dcOver } from '../solar/plant-power.js';
import type { Known } from './history.js';
import { hoursUpTo } from './indices.js';
import type { PlantSettings } from './settings.js';
import { valueIn } from './wrf-run.js';

/** In kW. NaN for a site with no plant. */
export interface Power {
  readonly powerKw: number;
  readonly powerP10Kw: number;
  readonly powerP90Kw: number;
}

export type ToPower = (validTime: number, forecast: { ghi: number; p10: number; p90: number }) => Power;

const FIT_HOURS = 14 * 24;
const LEAST_HOURS = 24;

/** NaN unless the site has a plant whose power the station reports. */
export function measuredPower(known: Known, hour: number): number {
  const { plant } = known.site;
  return plant?.powerColumn ? valueIn(known.station(hour)?.extras ?? {}, plant.powerColumn) * plant.kwPerUnit : NaN;
}

const dcIn = (known: Known, plant: PlantSettings, hour: number, ghi: number): number[] =>
  dcOver(
    plant,
    known.site,
    hourInstants(hour, known.sampling),
    ghi,
    orElse((known.wrf(hour)?.value('T2') ?? NaN) - 273.15, 20),
  );

/** The loss factor that best turns the last two weeks' measured GHI into their measured power. */
export function fitLossFactor(known: Known, plant: PlantSettings): number {
  const hours = hoursUpTo(known.time, FIT_HOURS)
    // Hours with the plant shut down say nothing of its losses.
    .filter((hour) => known.clearSky(hour) >= DAYLIGHT && known.ghi(hour) > 0 && measuredPower(known, hour) > 0)
    .map((hour) => ({ dc: dcIn(known, plant, hour, known.ghi(hour)), measured: measuredPower(known, hour) }));
  if (hours.length < LEAST_HOURS) return plant.lossFactor;
  const misfit = (factor: number): number =>
    sum(hours.map(({ dc, measured }) => (acOver(plant, dc, factor) - measured) ** 2));
  let factor = 0.8;
  for (let step = 0.3; step > 0.002; step /= 2) factor = leastBy([factor, factor - step, factor + step], misfit);
  return factor;
}

export function powerConverter(known: Known): ToPower {
  const { plant } = known.site;
  if (!plant) return () => ({ powerKw: NaN, powerP10Kw: NaN, powerP90Kw: NaN });
  let lossFactor: number | undefined;
  return (validTime, { ghi, p10, p90 }) => {
    const [low, powerKw, high] = [p10, ghi, p90].map((value) =>
      value === 0
        ? 0
        : round(acOver(plant, dcIn(known, plant, validTime, value), (lossFactor ??= fitLossFactor(known, plant))), 1),
    );
    // With the sun behind the panels, a clearer sky can give less power.
    return { powerKw, powerP10Kw: Math.min(low, powerKw, high), powerP90Kw: Math.max(low, powerKw, high) };
  };
}
