import { quote } from '../base/errors.js';
import { toSignificant } from '../base/numbers.js';
import { DAYLIGHT, hourInstants } from '../solar/clear-sky.js';
import { plantAt } from '../solar/plant-changes.js';
import { clearSkyInPlane } from '../solar/plant-power.js';
import type { StationSite } from '../stations/checked-sample.js';
import type { StationPeriod } from '../stations/periods.js';
import { hasStationData } from '../stations/power-half.js';
import { doubtful, type Finding } from './finding.js';
import { peakOf } from './power-hours.js';

/** Daylight hours before a sensor is taken for silent, and before some weather must have been bright. */
const LEAST_HOURS = { silent: 6, bright: 60 };
/** Its best hours over those of a clear sky. Under `absurd` it is in another unit, whatever the weather. */
const LIMITS = { low: 0.3, absurd: 0.01, high: 1.6 };

/** Holds the plane-of-array sensor against a clear sky. It is only doubted, since forecasts do without it. */
export function findWrongPlaneSensor(hours: readonly StationPeriod[], site: StationSite): Finding | undefined {
  const { plant, station: { poaColumn } = {} } = site;
  const day = hours.filter((hour) => hour.clearSky >= DAYLIGHT && hasStationData(hour));
  if (!plant || poaColumn === undefined || day.length < LEAST_HOURS.silent) return undefined;
  const column = `The plane-of-array column ${quote(poaColumn)}`;
  const sound = day.filter(({ poa }) => !Number.isNaN(poa));
  if (sound.length < day.length / 2)
    return doubtful(
      'wrong_poa',
      `${column} has no usable value in most hours: check station.poa_column, and its unit.`,
    );
  const measured = peakOf(sound.map(({ poa }) => poa));
  const clear = peakOf(
    sound.map(({ time, sampling }) => clearSkyInPlane(plantAt(plant, time), site, hourInstants(time, sampling))),
  );
  const least = sound.length >= LEAST_HOURS.bright ? LIMITS.low : LIMITS.absurd;
  if (measured >= least * clear && measured <= LIMITS.high * clear) return undefined;
  const [peak, expected] = [measured, clear].map((value) => toSignificant(value, 3));
  return doubtful(
    'wrong_poa',
    `${column} peaks at ${peak} W/m², where a clear sky gives ${expected}: check its unit, and the plant's tilt and azimuth.`,
  );
}
