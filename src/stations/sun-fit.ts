import { groupBy, leastBy } from '../base/collections.js';
import { correlation, quantile } from '../base/numbers.js';
import { DAY, formatDuration, HOUR, MINUTE, roundTo, timesBetween } from '../base/time.js';
import { clearSkyOver, hourInstants } from '../solar/clear-sky.js';
import type { Location } from '../solar/position.js';
import type { StationPeriod } from './periods.js';

/** One hour of the day, as the brighter days had it. */
export interface BrightHour {
  readonly value: number;
  /** Of the day in the middle of the period. */
  readonly instants: readonly number[];
}

/** What a sensor or a plant would give at a place under a clear sky, in any unit. */
export type ClearSkyCurve = (location: Location, instants: readonly number[]) => number;

/** Why measurements do not follow the sun. */
export interface Displacement {
  readonly kind: 'shift' | 'position';
  readonly message: string;
  /** What is left of `misfitToSun` with this mended. */
  readonly misfit: number;
  /** Under an hour, as a label or a horizon may also make it. */
  readonly slight: boolean;
  /** Further from the sun than any weather could put them. */
  readonly gross: boolean;
}

const BRIGHT_QUANTILE = 0.85;
/** Roots stress dawn and dusk, which shade and afternoon cloud move far less than they move the peak. */
const ROOT = 0.25;
const LEAST_HOURS_OF_DAY = 10;
const WORST_FIT = 0.1;
const GROSS_MISFIT = 0.15;
const SHIFT_STEP = 10 * MINUTE;
const HALF_HOUR = 30 * MINUTE;
const NEARLY_AN_HOUR = 50 * MINUTE;
/** With fewer days, one cloudy morning moves the curve. */
const SETTLED_DAYS = 5;
/** Another place is suspected if the given one fits this badly, and this many times worse. */
const POSITION = { leastMisfit: 0.02, gain: 4 };
/** Two causes whose misfits are within this factor cannot be told apart. */
const ALIKE = 3;

/** For each hour of the day, the value on the brighter days: near the clear-sky curve if all is well. */
export function brightDay<Hour extends Pick<StationPeriod, 'time' | 'sampling'>>(
  hours: readonly Hour[],
  valueOf: (hour: Hour) => number,
): BrightHour[] {
  const middle = hours[hours.length >> 1].time;
  return [...groupBy(hours, ({ time }) => time % DAY).values()].map((members) => {
    const { time, sampling } = leastBy(members, (hour) => Math.abs(hour.time - middle));
    return {
      value: Math.max(0, quantile(members.map(valueOf), BRIGHT_QUANTILE)),
      instants: hourInstants(time, sampling),
    };
  });
}

/** 0 if the day has the curve's shape, and 1 if it has nothing of it. */
export function misfitToSun(
  day: readonly BrightHour[],
  location: Location,
  curve: ClearSkyCurve,
  shift: number = 0,
): number {
  const floor = Math.min(...day.map(({ value }) => value));
  const measured = day.map(({ value }) => (value - floor) ** ROOT);
  const shifted = day.map(({ instants }) => instants.map((time) => time - shift));
  const modelled = shifted.map((instants) => curve(location, instants) ** ROOT);
  return 1 - (correlation(measured, modelled) || 0);
}

interface Mistake {
  readonly place: Location;
  readonly advice: string;
}

/** The places that a wrong sign, or a swap, would have turned into this one. */
function mistakesOf({ latitude, longitude, elevation }: Location): Mistake[] {
  const mistakes: [north: number, east: number, advice: string][] = [
    [-latitude, longitude, 'check the sign of latitude (south is negative)'],
    [latitude, -longitude, 'check the sign of longitude (west is negative)'],
    [-latitude, -longitude, 'check the signs of latitude and longitude (south and west are negative)'],
    [longitude, latitude, 'check whether latitude and longitude are swapped'],
  ];
  return mistakes
    .filter(([north]) => Math.abs(north) <= 90)
    .map(([north, east, advice]) => ({ place: { latitude: north, longitude: east, elevation }, advice }));
}

const toHalfHours = (shift: number): number => roundTo(shift, HALF_HOUR);

const shiftWords = (shift: number): string =>
  `about ${formatDuration(toHalfHours(Math.abs(shift)))} ${shift > 0 ? 'late' : 'early'}: check timezone and label`;

const placeWords = ({ place, advice }: Mistake): string =>
  `the sun at latitude ${place.latitude}, longitude ${place.longitude}: ${advice}`;

/** A wrong clock or wrong coordinates. A longitude's sign moves the day as a clock does, so both may be named. */
export function findDisplacement(
  day: readonly BrightHour[],
  location: Location,
  days: number,
  curve: ClearSkyCurve = clearSkyOver,
): Displacement | undefined {
  if (day.length < LEAST_HOURS_OF_DAY) return undefined;
  const shifted = (shift: number): number => misfitToSun(day, location, curve, shift);
  const moved = ({ place }: Mistake): number => misfitToSun(day, place, curve);
  const asGiven = shifted(0);
  // Nearly always all is well, and three tries show it.
  if (asGiven <= Math.min(POSITION.leastMisfit, shifted(-HALF_HOUR), shifted(HALF_HOUR))) return undefined;

  const shift = leastBy(timesBetween(-12 * HOUR, 12 * HOUR, SHIFT_STEP), shifted);
  const leastShift = days < SETTLED_DAYS ? NEARLY_AN_HOUR : HALF_HOUR;
  const clockFits = Math.abs(shift) >= leastShift && shifted(shift) <= WORST_FIT;
  const slight = Math.abs(shift) < NEARLY_AN_HOUR;
  const gross = asGiven > GROSS_MISFIT;
  // Clocks are wrong by whole hours, and seldom by halves.
  const byClock = shifted(slight ? toHalfHours(shift) : roundTo(shift, HOUR));

  const mistake = leastBy(mistakesOf(location), moved);
  const byPlace = moved(mistake);
  const clearlyBetter = asGiven > Math.max(POSITION.leastMisfit, POSITION.gain * byPlace);
  const placeFits = byPlace <= WORST_FIT && (clearlyBetter || (clockFits && byPlace < asGiven));

  if (placeFits && (!clockFits || (clearlyBetter && byPlace < byClock))) {
    const orClock = clockFits && shifted(shift) < ALIKE * byPlace && byClock < ALIKE * byPlace;
    const message = `measurements follow ${placeWords(mistake)}`;
    return {
      kind: 'position',
      message: orClock ? `${message}; or else they are ${shiftWords(shift)}` : message,
      misfit: byPlace,
      slight: false,
      gross,
    };
  }
  if (!clockFits) return undefined;
  const message = `measurements are ${shiftWords(shift)}`;
  return {
    kind: 'shift',
    message:
      placeFits && byPlace < ALIKE * byClock ? `${message}; or else they follow ${placeWords(mistake)}` : message,
    misfit: shifted(shift),
    slight,
    gross,
  };
}
