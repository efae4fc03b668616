import { clamp, mean, sum } from '../base/numbers.js';
import { clearSkyOver, clearSkyUnder } from './clear-sky.js';
import { cos, type Location, RADIANS, sin, type Sun, sunAt } from './position.js';

export interface Plane {
  readonly tilt: number;
  /** Degrees clockwise from north. */
  readonly azimuth: number;
}

/** A level north-south axis. */
export interface Tracker {
  readonly maxAngle: number;
  readonly backtrack: boolean;
  readonly groundCover: number;
}

export type Mount = ({ readonly kind: 'fixed' } & Plane) | ({ readonly kind: 'tracker' } & Tracker);

export interface PvArray {
  readonly dcKw: number;
  readonly mount: Mount;
}

/** Arrays behind one limit on AC power. With `changes` it is the plant as first built, so read it through `plantAt`. */
export interface Plant {
  readonly arrays: readonly PvArray[];
  readonly acKw: number;
  readonly temperatureCoefficient: number;
  /** In time order. Absent if there are none, so that stored digests hold. */
  readonly changes?: readonly PlantChange[];
}

/** The whole plant from a time on. */
export interface PlantChange extends Omit<Plant, 'changes'> {
  readonly from: number;
}

export interface Components {
  readonly dni: number;
  readonly dhi: number;
}

const ALBEDO = 0.2;
const COS_87 = cos(87);
const COS_89 = cos(89);
/** pvlib's least cosine of the zenith angle, which keeps the clearness index finite at dawn. */
const LEAST_COS_ZENITH = 0.065;
/** Where panels are rated. */
const STANDARD_TEST = { irradiance: 1000, cellC: 25 };
/** Ross's cell temperature, for a nominal operating temperature of 45 °C: the cell's rise under this irradiance. */
const CELL_HEATING = { irradiance: 800, riseC: 25 };
/** PVWatts's inverter. */
const EFFICIENCY = { nominal: 0.96, reference: 0.9637 };

const sinZenith = (sun: Sun): number => Math.sqrt(1 - sun.cosZenith * sun.cosZenith);

/** Erbs, Klein and Duffie (1982), by the clearness index. */
function diffuseShare(k: number): number {
  if (k <= 0.22) return 1 - 0.09 * k;
  if (k <= 0.8) return 0.9511 + k * (-0.1604 + k * (4.388 + k * (-16.638 + k * 12.336)));
  return 0.165;
}

/** Splits GHI into beam and diffuse light. Within 3° of the horizon all light counts as diffuse. */
export function erbs(ghi: number, sun: Sun): Components {
  if (sun.cosZenith < COS_87) return { dni: 0, dhi: ghi };
  const k = clamp(ghi / (sun.extraterrestrial * Math.max(sun.cosZenith, LEAST_COS_ZENITH)), 0, 1);
  const dhi = ghi * diffuseShare(k);
  return { dni: (ghi - dhi) / sun.cosZenith, dhi };
}

/** A plane as the sun meets it. */
export interface Facing {
  readonly cosTilt: number;
  readonly cosIncidence: number;
}

export function facingOf(plane: Plane, sun: Sun): Facing {
  const cosTilt = cos(plane.tilt);
  const sideways = sin(plane.tilt) * sinZenith(sun) * cos(sun.azimuth - plane.azimuth);
  return { cosTilt, cosIncidence: Math.max(0, cosTilt * sun.cosZenith + sideways) };
}

/** Sky diffuse irradiance on a plane: Hay and Davies (1980). */
export function hayDavies({ dni, dhi }: Components, { cosTilt, cosIncidence }: Facing, sun: Sun): number {
  const anisotropy = Math.min(1, dni / sun.extraterrestrial);
  const beamRatio = cosIncidence / Math.max(sun.cosZenith, COS_89);
  return dhi * (anisotropy * beamRatio + ((1 - anisotropy) * (1 + cosTilt)) / 2);
}

/** Anderson and Mikofski (2020), for level ground. */
export function trackerPlane(tracker: Tracker, sun: Sun): Plane {
  const ideal = Math.atan2(sinZenith(sun) * sin(sun.azimuth), sun.cosZenith) / RADIANS;
  const clearance = Math.abs(cos(ideal)) / tracker.groundCover;
  const back = tracker.backtrack && clearance < 1 ? Math.acos(clearance) / RADIANS : 0;
  return { tilt: clamp(Math.abs(ideal) - back, 0, tracker.maxAngle), azimuth: ideal > 0 ? 90 : 270 };
}

/** PVWatts version 5 (Dobos 2014), equation 8. */
export const pvwattsDc = (irradiance: number, cellC: number, rating: number, coefficient: number): number =>
  (irradiance / STANDARD_TEST.irradiance) * rating * (1 + coefficient * (cellC - STANDARD_TEST.cellC));

/** PVWatts version 5 (Dobos 2014), equation 10. */
export function pvwattsAc(dc: number, acRating: number): number {
  if (dc <= 0) return 0;
  const load = (dc * EFFICIENCY.nominal) / acRating;
  const efficiency = (EFFICIENCY.nominal / EFFICIENCY.reference) * (-0.0162 * load - 0.0059 / load + 0.9858);
  return clamp(efficiency * dc, 0, acRating);
}

function inPlane(mount: Mount, sun: Sun, ghi: number, light: Components): number {
  const facing = facingOf(mount.kind === 'fixed' ? mount : trackerPlane(mount, sun), sun);
  const ground = (ghi * ALBEDO * (1 - facing.cosTilt)) / 2;
  return light.dni * facing.cosIncidence + hayDavies(light, facing, sun) + ground;
}

/** What a sensor in the plane of the first array gets under a clear sky. W/m². */
export function clearSkyInPlane({ arrays }: Plant, location: Location, instants: readonly number[]): number {
  return mean(
    instants.map((instant) => {
      const sun = sunAt(location, instant);
      const ghi = clearSkyUnder(sun, location);
      return ghi > 0 ? inPlane(arrays[0].mount, sun, ghi, erbs(ghi, sun)) : 0;
    }),
  );
}

function dcAt({ arrays, temperatureCoefficient }: Plant, sun: Sun, ghi: number, airC: number): number {
  const light = erbs(ghi, sun);
  let total = 0;
  for (const { dcKw, mount } of arrays) {
    const irradiance = inPlane(mount, sun, ghi, light);
    const cellC = airC + (irradiance * CELL_HEATING.riseC) / CELL_HEATING.irradiance;
    total += pvwattsDc(irradiance, cellC, dcKw, temperatureCoefficient);
  }
  return total;
}

/** DC power before losses at each instant of a period, with the period's GHI spread along the clear-sky curve. */
export function dcOver(
  plant: Plant,
  location: Location,
  instants: readonly number[],
  ghi: number,
  airC: number,
): number[] {
  // Plain loops, since a fleet's round calls this a million times.
  const suns: Sun[] = [];
  const clear: number[] = [];
  for (let i = 0; i < instants.length; i++) {
    suns.push(sunAt(location, instants[i]));
    clear.push(clearSkyUnder(suns[i], location));
  }
  const index = ghi / mean(clear);
  const dc = clear.slice();
  for (let i = 0; i < dc.length; i++) if (clear[i] > 0) dc[i] = dcAt(plant, suns[i], index * clear[i], airC);
  return dc;
}

/** Mean AC power in kW. `lossFactor` is the share of DC power that reaches the inverter. */
export function acOver(plant: Plant, dc: readonly number[], lossFactor: number): number {
  let total = 0;
  for (let i = 0; i < dc.length; i++) total += pvwattsAc(dc[i] * lossFactor, plant.acKw);
  return total / dc.length;
}

export const dcKwOf = ({ arrays }: Plant): number => sum(arrays.map(({ dcKw }) => dcKw));

// Stored power models depend on these three.
const NOMINAL_LOSS_FACTOR = 0.9;
const NOMINAL_AIR_C = 20;
const LEAST_SHARE_OF_LEVEL = 0.4;

/** What the plant as configured would give under this GHI, with nominal losses and air. kW. */
export const nominalPower = (plant: Plant, location: Location, instants: readonly number[], ghi: number): number =>
  acOver(plant, dcOver(plant, location, instants, ghi, NOMINAL_AIR_C), NOMINAL_LOSS_FACTOR);

/** The same, under this irradiance in the panels' plane. */
export function nominalPowerInPlane(plant: Plant, poa: number): number {
  const cellC = NOMINAL_AIR_C + (poa * CELL_HEATING.riseC) / CELL_HEATING.irradiance;
  return acOver(plant, [pvwattsDc(poa, cellC, dcKwOf(plant), plant.temperatureCoefficient)], NOMINAL_LOSS_FACTOR);
}

/**
 * The scale that measured power is taken relative to, as GHI is to clear sky. It never falls far below what level
 * panels would give, so that a wrong tilt or azimuth leaves room for the truth. kW.
 */
export function clearSkyPower(
  plant: Plant,
  location: Location,
  instants: readonly number[],
  clearSky: number = clearSkyOver(location, instants),
): number {
  if (clearSky === 0) return 0;
  const level = Math.min(plant.acKw, (clearSky / STANDARD_TEST.irradiance) * dcKwOf(plant));
  return Math.max(nominalPower(plant, location, instants, clearSky), LEAST_SHARE_OF_LEVEL * level);
}
