import { ceilTo, floorTo, HOUR } from '../base/time.js';
import { DAYLIGHT, periodInstants } from '../solar/clear-sky.js';
import { plantAt } from '../solar/plant-changes.js';
import type { Limit } from '../solar/plant-limits.js';
import { clearSkyInPlane } from '../solar/plant-power.js';
import { type CheckedSample, METER_COLUMN, type StationSite } from '../stations/checked-sample.js';
import { meansAsOf, periodMeans, type StationPeriod } from '../stations/periods.js';
import { emptyPeriod, hasStationData, withPowerOf } from '../stations/power-half.js';
import { checkPowerSamples } from '../stations/quality.js';
import type { PowerSample } from './plant-samples.js';

type Subject = StationSite & {
  readonly step: number;
  readonly delays?: Readonly<Record<'station' | 'meter', number>>;
};

/** Money is settled on these means, so they need more of their samples than a pyranometer's: 11 of 12, but not 3 of 4. */
const LEAST_SHARE = 0.9;

/** The clear-sky index that the station's periods, of the site's step, showed as each ended. NaN where they did not. */
function skyIndexBy(station: readonly StationPeriod[], site: Subject): (time: number) => number {
  const byTime = new Map(station.map((period) => [period.time, period]));
  return (time) => {
    const period = byTime.get(ceilTo(time, site.step));
    const means = meansAsOf(period, period?.time ?? 0);
    if (!period || !means || means.clearSky < DAYLIGHT) return NaN;
    if (means.retractedAt > period.time && means.ghi >= 0) return means.ghi / means.clearSky;
    if (!site.plant || Number.isNaN(means.poa)) return NaN;
    const instants = periodInstants(period.time, site.step, period.sampling);
    return means.poa / clearSkyInPlane(plantAt(site.plant, time), site, instants);
  };
}

/** Flags a meter's samples, by the light that the `station` measured at the site's step. */
export function checkMeter(
  samples: readonly PowerSample[],
  site: Subject,
  station: readonly StationPeriod[],
  limits: readonly Limit[],
): CheckedSample[] {
  const plant = site.plant && { ...site.plant, powerColumn: METER_COLUMN, kwPerUnit: 1, isEnergy: false };
  const { latitude, longitude, elevation, delays } = site;
  // A flag is known when the meter's sample arrives, so it cannot rest on a station that is later.
  const arrived = delays && delays.station > delays.meter ? [] : station;
  return checkPowerSamples(samples, { latitude, longitude, elevation, plant }, limits, skyIndexBy(arrived, site));
}

/** The meter's means over periods of `length`. A counter's mean over several intervals serves only a period that holds them all. */
export function meterPeriods(checked: readonly CheckedSample[], site: StationSite, length: number): StationPeriod[] {
  const fits = ({ powerTiming }: CheckedSample): boolean =>
    !powerTiming?.extent || floorTo(powerTiming.extent.from, length) + length >= powerTiming.extent.to;
  return periodMeans(checked.filter(fits), site, length, LEAST_SHARE);
}

/**
 * The station's periods with the meter's power, in time order. Up to `keptUntil`, the power that a period has gives way
 * only to another value. A period that only the meter has is sampled like the station's last, so that its clear sky is too.
 */
export function joinPower(
  station: readonly StationPeriod[],
  power: readonly StationPeriod[],
  site: StationSite,
  length: number = HOUR,
  keptUntil: number = -Infinity,
): StationPeriod[] {
  const [ofStation, ofPower] = [station, power].map((periods) => new Map(periods.map((each) => [each.time, each])));
  let sampling = site.station && station.at(0)?.sampling;
  return [...new Set([...ofStation.keys(), ...ofPower.keys()])]
    .sort((a, b) => a - b)
    .map((time) => {
      const [own, metered] = [ofStation.get(time), ofPower.get(time)];
      const hasPower = own && (own.powerKw >= 0 || Object.hasOwn(own.extras, METER_COLUMN));
      if (hasPower && time <= keptUntil && !((metered?.powerKw ?? NaN) >= 0)) return own;
      if (site.station && own && hasStationData(own)) sampling = own.sampling;
      const base = own && (!metered || hasStationData(own) || own.flags !== 0) ? own : undefined;
      const isOwn = base && (site.station !== undefined || !metered || hasStationData(base));
      const period = isOwn ? base : emptyPeriod(time, length, sampling ?? (metered ?? station[0]).sampling, site);
      return withPowerOf(period, metered);
    });
}
