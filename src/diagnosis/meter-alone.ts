import { sum } from '../base/numbers.js';
import type { Location } from '../solar/position.js';
import type { StationPeriod } from '../stations/periods.js';

/** Of all the energy: more than a plant's own use, or its twilight, can explain. */
const MOST_AT_NIGHT = 0.02;

/** What a meter's hours show to be wrong with its settings, where there is no plant to hold them against. */
export function findMeterDoubts(
  hours: readonly StationPeriod[],
  kwOf: (hour: StationPeriod) => number,
  { longitude }: Location,
): string[] {
  const energy = (some: readonly StationPeriod[]): number => sum(some.map((hour) => kwOf(hour) || 0));
  const byDay = energy(hours.filter(({ clearSky }) => clearSky > 0));
  if (byDay < 0)
    return ['the power is negative by day: if generation counts as negative, set calibration (--calibration) to -1'];
  if (energy(hours.filter(({ clearSky }) => clearSky === 0)) <= MOST_AT_NIGHT * byDay) return [];
  return [
    `there is power at night at longitude ${longitude}: check the position, timezone (--timezone) and column (--column)`,
  ];
}
