import { leastBy } from '../../base/collections.js';
import { orElse, quantile, round, sum } from '../../base/numbers.js';
import { DAYLIGHT, hourInstants } from '../../solar/clear-sky.js';
import { acOver, dcOver } from '../../solar/plant-power.js';
import type { Known } from '../history/history.js';
import { hoursUpTo } from '../features/indices.js';
import type { PlantSettings } from '../settings.js';
import { valueIn } from '../history/wrf-run.js';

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

export interface PlantFit {
  readonly lossFactor: number;
  /** Given the true GHI, four hours in five were within this share of the modelled power. */
  readonly errorShare: number;
}

/** Errors are taken relative to the power, but at low power relative to a tenth of the capacity. */
const errorScale = (plant: PlantSettings, kw: number): number => Math.max(kw, plant.acKw / 10);

/** The loss factor that best turns the last two weeks' measured GHI into their measured power. */
export function fitPlant(known: Known, plant: PlantSettings): PlantFit {
  const hours = hoursUpTo(known.time, FIT_HOURS)
    // Hours with the plant shut down say nothing of its losses.
    .filter((hour) => known.clearSky(hour) >= DAYLIGHT && known.ghi(hour) > 0 && measuredPower(known, hour) > 0)
    .map((hour) => ({ dc: dcIn(known, plant, hour, known.ghi(hour)), measured: measuredPower(known, hour) }));
  if (hours.length < LEAST_HOURS) return { lossFactor: plant.lossFactor, errorShare: 0 };
  const misfit = (factor: number): number =>
    sum(hours.map(({ dc, measured }) => (acOver(plant, dc, factor) - measured) ** 2));
  let lossFactor = 0.8;
  for (let step = 0.3; step > 0.002; step /= 2)
    lossFactor = leastBy([lossFactor, lossFactor - step, lossFactor + step], misfit);
  const shares = hours.map(({ dc, measured }) => {
    const modelled = acOver(plant, dc, lossFactor);
    return Math.abs(measured - modelled) / errorScale(plant, modelled);
  });
  return { lossFactor, errorShare: quantile(shares, 0.8) };
}

export function powerConverter(known: Known): ToPower {
  const { plant } = known.site;
  if (!plant) return () => ({ powerKw: NaN, powerP10Kw: NaN, powerP90Kw: NaN });
  let fit: PlantFit | undefined;
  return (validTime, { ghi, p10, p90 }) => {
    if (p90 === 0) return { powerKw: 0, powerP10Kw: 0, powerP90Kw: 0 };
    const { lossFactor, errorShare } = (fit ??= fitPlant(known, plant));
    // With the sun behind the panels, a clearer sky can give less power, so the ends may swap.
    const [power, ...ends] = [ghi, p10, p90].map((value) =>
      acOver(plant, dcIn(known, plant, validTime, value), lossFactor),
    );
    // The plant model's own error is taken as independent of the sky's.
    const width = (end: number): number => Math.hypot(end - power, errorShare * errorScale(plant, power));
    return {
      powerKw: round(power, 1),
      powerP10Kw: round(Math.max(0, power - width(Math.min(power, ...ends))), 1),
      powerP90Kw: round(Math.min(plant.acKw, power + width(Math.max(power, ...ends))), 1),
    };
  };
}
