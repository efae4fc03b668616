import { mean, round } from '../base/numbers.js';
import { floorTo, formatTime, MINUTE, timesBetween } from '../base/time.js';
import { sampleInstants } from '../solar/clear-sky.js';
import { acOver, dcOver, type Plant } from '../solar/plant-power.js';
import { toCsv } from '../text/csv.js';
import { airTemperature, type DemoPlace, measuredGhi } from './weather.js';

export const DEMO_LOCATION = { latitude: 39.88, longitude: -4.05, elevation: 515 };

export const DEMO_PLANT: Plant = {
  arrays: [{ dcKw: 5000, mount: { kind: 'fixed', tilt: 30, azimuth: 180 } }],
  acKw: 4200,
  temperatureCoefficient: -0.004,
};

const STEP = 10 * MINUTE;
const LOSS_FACTOR = 0.9;

interface GeneratedStation {
  readonly place: DemoPlace;
  readonly plant: Plant;
  /** The most that the plant may give in the sample that ends at a time. */
  readonly limitKw?: (time: number) => number;
}

export function generatedStationCsv(
  from: number,
  to: number,
  step: number = STEP,
  { place, plant, limitKw }: GeneratedStation = { place: DEMO_LOCATION, plant: DEMO_PLANT },
): string {
  const rows = timesBetween(floorTo(from, step), to, step).map((time) => {
    const instants = sampleInstants(time, { label: 'end', step });
    const ghi = mean(instants.map((each) => measuredGhi(place, each)));
    const air = airTemperature(place, time);
    const possible = acOver(plant, dcOver(plant, place, instants, ghi, air), LOSS_FACTOR);
    const power = Math.min(possible, limitKw?.(time) ?? Infinity);
    return { time: formatTime(time), ghi: round(ghi, 1), temperature: round(air, 1), power_kw: round(power, 0) };
  });
  return toCsv(['time', 'ghi', 'temperature', 'power_kw'], rows);
}
