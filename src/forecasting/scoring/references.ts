import { finite, orElse, quantile } from '../../base/numbers.js';
import { DAY, HOUR } from '../../base/time.js';
import { DAYLIGHT } from '../../solar/clear-sky.js';
import { type Estimate, withWidths } from '../issuing/bands.js';
import { stationIsLive } from '../training/examples.js';
import type { Known } from '../history/history.js';
import { hoursUpTo, meanOver, measuredIndex } from '../features/indices.js';

const MONTH_HOURS = 29 * 24;

/** The index that smart persistence carries on from an hour. In the dark, that of the last day as a whole. */
function persistedIndex(known: Known, hour: number): number {
  return known.clearSky(hour) >= DAYLIGHT
    ? measuredIndex(known, hour)
    : meanOver(known, hoursUpTo(hour, 24), measuredIndex);
}

/** Both references, NaN if the station is silent. At horizon 0 they persist the hour before. */
export function references(known: Known, validTime: number): { persistence: number; smartPersistence: number } {
  const from = Math.min(known.time, validTime - HOUR);
  const persistence = orElse(known.ghi(from), known.clearSky(from) < DAYLIGHT && stationIsLive(known) ? 0 : NaN);
  const clearSky = known.clearSky(validTime);
  const smart = clearSky === 0 ? 0 : persistedIndex(known, from) * clearSky;
  return { persistence, smartPersistence: Number.isNaN(persistence) ? NaN : smart };
}

/** An index forecast, with the band that the same rule's errors over the month up to `until` call for. */
function withPastErrors(
  known: Known,
  validTime: number,
  index: number,
  until: number,
  rule: (hour: number) => number,
): Estimate {
  const daylight = hoursUpTo(until, MONTH_HOURS).filter((hour) => known.clearSky(hour) >= DAYLIGHT);
  const errors = finite(daylight.map((hour) => measuredIndex(known, hour) - rule(hour)));
  // With too few errors to go by, the band runs from overcast to clear.
  const [low, high] = errors.length < 30 ? [0.15 - index, 1.1 - index] : [quantile(errors, 0.1), quantile(errors, 0.9)];
  const clearSky = known.clearSky(validTime);
  return withWidths(index * clearSky, clearSky, low * clearSky, high * clearSky);
}

const STALEST = 3;

/** From the newest measured hour, if it is at most three hours old. */
export function smartPersistence(known: Known, validTime: number): Estimate | undefined {
  const from = hoursUpTo(Math.min(known.time, validTime - HOUR), STALEST + 1).findLast(
    (hour) => known.station(hour) && !Number.isNaN(persistedIndex(known, hour)),
  );
  if (from === undefined) return undefined;
  return withPastErrors(known, validTime, persistedIndex(known, from), from, (hour) =>
    persistedIndex(known, hour - Math.min(DAY, validTime - from)),
  );
}

/** Clear sky scaled by the mean index of the last month that the station measured. Undefined if it never did. */
export function climatology(known: Known, validTime: number): Estimate | undefined {
  const last = known.lastMeasured();
  if (last === undefined) return undefined;
  const index = meanOver(known, hoursUpTo(last, MONTH_HOURS), measuredIndex);
  return Number.isNaN(index) ? undefined : withPastErrors(known, validTime, index, last, () => index);
}
