import { groupBy, leastBy } from '../base/collections.js';
import { dot, mean, quantile, range, rootMeanSquare, toSignificant } from '../base/numbers.js';
import { DAY } from '../base/time.js';
import { clearSkyOver } from '../solar/clear-sky.js';
import type { Mount, Plant } from '../solar/plant-power.js';
import type { Location } from '../solar/position.js';
import type { StationPeriod } from '../stations/periods.js';
import { brightDay } from '../stations/sun-fit.js';
import { powerCurve, TRACKER, usualMount } from './orientation.js';

/** A plant as its meter suggests it. */
export interface FittedPlant {
  readonly dcKw: number;
  /** Set where the bright days are cut off at the top. */
  readonly acKw?: number;
  readonly mount: Mount;
  /** False if the record is too short or too dull, so that the mount is only the usual one. */
  readonly isMountFitted: boolean;
}

/** The bright hours of this span stand for a clear day in it. */
const WINDOW = 15 * DAY;
const MOST_WINDOWS = 24;
/** W/m² of clear sky. Under a lower sun, rows and hills shade a plant. */
const LEAST_SKY = 200;
const LEAST_HOURS = 5;
/** A mount that misses the bright days by more than this share of their power explains nothing. */
const MOST_MISFIT = 0.15;
/** What is left of the modules' rating at the meter: the default loss factor, and the inverter's efficiency. */
const YIELD = 0.86 * 0.96;
/** Power within this share of its top may be clipped, and is if the fit passes the top by as much. */
const NEAR_TOP = 0.03;
/**
 * A day's shape hardly tells a steep mount from a flat one with more panels, so the usual mount is preferred. Plants
 * differ from it by about these degrees; `evidence` weighs the misfit against that, down to the clear-sky model's own.
 */
const SPREAD = { tilt: 12, azimuth: 40, evidence: 4, misfit: 0.02 };
const TILTS = range(12).map((i) => 5 * (i + 1));
const AZIMUTHS = range(36).map((i) => 10 * i);

const plantOn = (mount: Mount, dcKw: number = 1): Plant => ({
  arrays: [{ dcKw, mount }],
  acKw: dcKw,
  temperatureCoefficient: -0.0047,
});

function unusualness(mount: Mount, location: Location): number {
  const usual = usualMount(location);
  if (mount.kind === 'tracker' || usual.kind === 'tracker') return 1;
  const turn = ((mount.azimuth - usual.azimuth + 540) % 360) - 180;
  return ((mount.tilt - usual.tilt) / SPREAD.tilt) ** 2 + (turn / SPREAD.azimuth) ** 2;
}

/** A clear day's power for a fitted plant, in kW. */
export const fittedCurve =
  ({ dcKw, acKw = Infinity, mount }: FittedPlant, location: Location) =>
  (instants: readonly number[]): number =>
    Math.min(acKw, YIELD * powerCurve(plantOn(mount, dcKw))(location, instants));

/** The plant that would give the brightest hours under a clear sky. Undefined if no hour has power by day. */
export function fitPlant(
  hours: readonly StationPeriod[],
  kwOf: (hour: StationPeriod) => number,
  location: Location,
): FittedPlant | undefined {
  const measured = hours.filter((hour) => !Number.isNaN(kwOf(hour)));
  const windows = [
    ...groupBy(measured, ({ time }) => Math.floor((measured[measured.length - 1].time - time) / WINDOW)).values(),
  ];
  const lit = windows
    .slice(-MOST_WINDOWS)
    .map((some) =>
      brightDay(some, kwOf).filter(({ value, instants }) => value > 0 && clearSkyOver(location, instants) >= LEAST_SKY),
    )
    .filter((day) => day.length > 0);
  if (lit.length === 0) return undefined;
  const top = Math.max(...lit.flat().map(({ value }) => value));

  const judged = (mount: Mount): { mount: Mount; scale: number; misfit: number; peak: number } => {
    const curve = powerCurve(plantOn(mount));
    const days = lit.map((day) => {
      const points = day.map(({ value, instants }) => ({ value, model: curve(location, instants) }));
      const free = points.filter(({ value }) => value < (1 - NEAR_TOP) * top);
      const [values, models] = (['value', 'model'] as const).map((key) =>
        (free.length > 0 ? free : points).map((point) => point[key]),
      );
      // Each window has a scale of its own, since haze, heat and dirt change with the season.
      const scale = dot(values, models) / dot(models, models);
      const errors = points.map(({ value, model }) => value - Math.min(top, scale * model));
      const misfit = rootMeanSquare(errors) / rootMeanSquare(points.map(({ value }) => value));
      return { scale, misfit, peak: scale * Math.max(...points.map(({ model }) => model)) };
    });
    const scales = days.map(({ scale }) => scale);
    return {
      mount,
      scale: quantile(scales, 0.75),
      misfit: mean(days.map(({ misfit }) => misfit)),
      peak: Math.max(...days.map(({ peak }) => peak)),
    };
  };
  const fixed = TILTS.flatMap((tilt) => AZIMUTHS.map((azimuth): Mount => ({ kind: 'fixed', tilt, azimuth })));
  const fits = [...fixed, TRACKER].map(judged).filter(({ misfit }) => misfit >= 0);
  const cost = ({ mount, misfit }: (typeof fits)[number]): number =>
    SPREAD.evidence * Math.log(Math.max(misfit, SPREAD.misfit)) + unusualness(mount, location);
  const best = leastBy(fits, cost);
  const isMountFitted = lit.some((day) => day.length >= LEAST_HOURS) && best.misfit <= MOST_MISFIT;
  const { mount, scale, peak } = isMountFitted ? best : judged(usualMount(location));
  const isClipped = isMountFitted && peak > (1 + NEAR_TOP) * top;
  return {
    mount,
    isMountFitted,
    dcKw: toSignificant(Math.max(scale / YIELD, top), 2),
    acKw: isClipped ? toSignificant(top * (1 + NEAR_TOP), 2) : undefined,
  };
}
