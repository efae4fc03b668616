import { clamp, mean, sum } from '../base/numbers.js';
import { clearSkyAt, clearSkyOver } from './clear-sky.js';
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

/** Arrays behind one limit on AC power. */
export interface Plant {
  readonly arrays: readonly PvArray[];
  readonly acKw: number;
  readonly temperatureCoefficient: number;
}

export interface Components {
  readonly dni: number;
  readonly dhi: number;
}

const ALBEDO = 0.2;
const sinZenith = (sun: Sun): number => Math.sqrt(1 - sun.cosZenith ** 2);

/** Erbs, Klein and Duffie (1982). Within 3° of the horizon all light counts as diffuse. */
export function erbs(ghi: number, sun: Sun): Components {
  if (sun.cosZenith < cos(87)) return { dni: 0, dhi: ghi };
  const k = clamp(ghi / (sun.extraterrestrial * Math.max(sun.cosZenith, 0.065)), 0, 1);
  const middle = 0.9511 - 0.1604 * k + 4.388 * k ** 2 - 16.638 * k ** 3 + 12.336 * k ** 4;
  const dhi = ghi * (k <= 0.22 ? 1 - 0.09 * k : k <= 0.8 ? middle : 0.165);
  return { dni: (ghi - dhi) / sun.cosZenith, dhi };
}

const cosIncidence = (plane: Plane, sun: Sun): number =>
  Math.max(0, cos(plane.tilt) * sun.cosZenith + sin(plane.tilt) * sinZenith(sun) * cos(sun.azimuth - plane.azimuth));

/** Sky diffuse irradiance on a plane: Hay and Davies (1980). */
export function hayDavies({ dni, dhi }: Components, plane: Plane, sun: Sun): number {
  const anisotropy = Math.min(1, dni / sun.extraterrestrial);
  const beamRatio = cosIncidence(plane, sun) / Math.max(sun.cosZenith, cos(89));
  return dhi * (anisotropy * beamRatio + ((1 - anisotropy) * (1 + cos(plane.tilt))) / 2);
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
  (irradiance / 1000) * rating * (1 + coefficient * (cellC - 25));

/** PVWatts version 5 (Dobos 2014), equation 10, at 96% nominal efficiency. */
export function pvwattsAc(dc: number, acRating: number): number {
  if (dc <= 0) return 0;
  const load = (dc * 0.96) / acRating;
  const efficiency = (0.96 / 0.9637) * (-0.0162 * load - 0.0059 / load + 0.9858);
  return clamp(efficiency * dc, 0, acRating);
}

function arrayDc({ dcKw, mount }: PvArray, coefficient: number, sun: Sun, ghi: number, airC: number): number {
  const plane = mount.kind === 'fixed' ? mount : trackerPlane(mount, sun);
  const light = erbs(ghi, sun);
  const ground = (ghi * ALBEDO * (1 - cos(plane.tilt))) / 2;
  const irradiance = light.dni * cosIncidence(plane, sun) + hayDavies(light, plane, sun) + ground;
  // Ross's cell temperature, for a nominal operating temperature of 45 °C.
  return pvwattsDc(irradiance, airC + (irradiance * 25) / 800, dcKw, coefficient);
}

const dcAt = (plant: Plant, sun: Sun, ghi: number, airC: number): number =>
  sum(plant.arrays.map((array) => arrayDc(array, plant.temperatureCoefficient, sun, ghi, airC)));

/** DC power before losses at each instant of a period, with the period's GHI spread along the clear-sky curve. */
export function dcOver(
  plant: Plant,
  location: Location,
  instants: readonly number[],
  ghi: number,
  airC: number,
): number[] {
  const clear = instants.map((time) => clearSkyAt(location, time));
  const index = ghi / mean(clear);
  return instants.map((time, i) => (clear[i] > 0 ? dcAt(plant, sunAt(location, time), index * clear[i], airC) : 0));
}

/** Mean AC power in kW. `lossFactor` is the share of DC power that reaches the inverter. */
export const acOver = (plant: Plant, dc: readonly number[], lossFactor: number): number =>
  mean(dc.map((power) => pvwattsAc(power * lossFactor, plant.acKw)));

export const dcKwOf = ({ arrays }: Plant): number => sum(arrays.map(({ dcKw }) => dcKw));

// Stored power models depend on these three.
const NOMINAL_LOSS_FACTOR = 0.9;
const NOMINAL_AIR_C = 20;
const LEAST_SHARE_OF_LEVEL = 0.4;

/** What the plant as configured would give under this GHI, with nominal losses and air. kW. */
export const nominalPower = (plant: Plant, location: Location, instants: readonly number[], ghi: number): number =>
  acOver(plant, dcOver(plant, location, instants, ghi, NOMINAL_AIR_C), NOMINAL_LOSS_FACTOR);

/**
 * The scale that measured power is taken relative to, as GHI is to clear sky. It never falls far below what level
 * panels would give, so that a wrong tilt or azimuth leaves room for the truth. kW.
 */
export function clearSkyPower(plant: Plant, location: Location, instants: readonly number[]): number {
  const clearSky = clearSkyOver(location, instants);
  if (clearSky === 0) return 0;
  const level = Math.min(plant.acKw, (clearSky / 1000) * dcKwOf(plant));
  return Math.max(nominalPower(plant, location, instants, clearSky), LEAST_SHARE_OF_LEVEL * level);
}
