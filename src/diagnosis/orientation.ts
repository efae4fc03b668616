import { leastBy } from '../base/collections.js';
import { dot, mean, range, rootMeanSquare } from '../base/numbers.js';
import type { PlantSettings } from '../forecasting/settings.js';
import { clearSkyOver } from '../solar/clear-sky.js';
import { dcOver, type Mount, type Plant } from '../solar/plant-power.js';
import { cos, type Location } from '../solar/position.js';
import { type BrightHour, brightDay, type ClearSkyCurve } from '../stations/sun-fit.js';
import { doubtful, type Finding, wrong } from './finding.js';
import { type PowerHour, showsSun } from './power-hours.js';
import { AIR_C, HAZY, MOST_CLEAR_SKY_INDEX, MOST_YIELD } from './power-scale.js';

const POINTS = ['north', 'north-east', 'east', 'south-east', 'south', 'south-west', 'west', 'north-west'];
const POINT = 360 / POINTS.length;
export const TRACKER: Mount = { kind: 'tracker', maxAngle: 60, backtrack: true, groundCover: 0.35 };
/** Flatter than this, it hardly matters which way panels face. */
const LEAST_TILT = 10;
const STEEPEST_USUAL_TILT = 35;
const TROPIC = 23.5;
/** Another mount is suspected if the given one misses the day's shape by this share, and by this many times more. */
const SHAPE = { leastMisfit: 0.1, gain: 2.5 };
/** Shade can make a plant look turned by this many degrees. */
const SHADE_TURN = 60;
/** Where the yield is too high as given, another mount may raise it by this factor at most. */
const MOST_EXTRA = 1.3;
/** How far the unclipped day may stand above the best plain fit. */
const OVERSIZES = [1, 1.05, 1.1, 1.2, 1.3, 1.45];
const CONVENTION = 'degrees clockwise from north, so 180 faces south';

export interface Remounted<Kind extends Plant> {
  readonly plant: Kind;
  /** Ends the sentence "Power follows …". */
  readonly words: string;
  /** Set if all arrays now face one way. */
  readonly azimuth?: number;
}

export const powerCurve =
  (plant: Plant): ClearSkyCurve =>
  (location, instants) =>
    mean(dcOver(plant, location, instants, clearSkyOver(location, instants), AIR_C));

export const compassPoint = (azimuth: number): string => POINTS[Math.round(azimuth / POINT) % POINTS.length];

const equatorward = ({ latitude }: Location): number => (latitude < 0 ? 0 : 180);

const usualTilt = ({ latitude }: Location): number => Math.min(Math.abs(latitude), STEEPEST_USUAL_TILT);

export const usualMount = (location: Location): Mount => ({
  kind: 'fixed',
  tilt: Math.round(usualTilt(location)),
  azimuth: equatorward(location),
});

/** What the plant may really be: turned as a whole, facing one way, with one array the other way, or on other mounts. */
export function remounted<Kind extends Plant>(plant: Kind, location: Location): Remounted<Kind>[] {
  const changed = (change: (mount: Mount, i: number) => Mount, words: string): Remounted<Kind> => ({
    plant: { ...plant, arrays: plant.arrays.map((array, i) => ({ ...array, mount: change(array.mount, i) })) },
    words,
  });
  const turned = (mount: Mount, degrees: number): Mount =>
    mount.kind === 'fixed' ? { ...mount, azimuth: (mount.azimuth + degrees) % 360 } : mount;
  const facing = (azimuth: number): Remounted<Kind> => ({
    azimuth,
    ...changed(
      (mount) => ({ kind: 'fixed', tilt: mount.kind === 'fixed' ? mount.tilt : usualTilt(location), azimuth }),
      `fixed panels that face about ${compassPoint(azimuth)} (azimuth ${azimuth}): check plant.azimuth, in ${CONVENTION}`,
    ),
  });
  const alternatives = [
    ...range(POINTS.length).map((i) => facing(i * POINT)),
    changed(() => TRACKER, 'panels that track the sun: check plant.tracker'),
  ];
  if (plant.arrays.length === 1) return alternatives;
  const advice = `check the azimuths in plant.arrays, in ${CONVENTION}`;
  return [
    ...alternatives,
    ...[90, 180, 270].map((degrees) =>
      changed((mount) => turned(mount, degrees), `the arrays turned by about ${degrees}°: ${advice}`),
    ),
    ...plant.arrays.map((_, chosen) =>
      changed(
        (mount, i) => (i === chosen ? turned(mount, 180) : mount),
        `a plant with array ${chosen + 1} facing the other way: ${advice}`,
      ),
    ),
  ];
}

/** The error in the day's shape, as a share. Scale is fitted, and so is clipping, since the capacity may be wrong too. */
function shapeMisfit(measured: readonly number[], modelled: readonly number[]): number {
  const top = Math.max(...measured);
  const scale = dot(measured, modelled) / dot(modelled, modelled);
  const errors = OVERSIZES.map((more) =>
    rootMeanSquare(measured.map((kw, i) => kw - Math.min(top, more * scale * modelled[i]))),
  );
  return Math.min(...errors) / rootMeanSquare(measured);
}

/** The irradiance on the brighter days: measured if most hours have it, since some climates cloud over at a set hour. */
function brightLight(hours: readonly PowerHour[], location: Location): BrightHour[] {
  const measured = showsSun(hours);
  const day = brightDay(hours, ({ ghi, clearSky }) => (Number.isNaN(ghi) ? clearSky : ghi));
  return day.map(({ value, instants }) => {
    const clearSky = clearSkyOver(location, instants);
    return { instants, value: measured ? Math.min(value, MOST_CLEAR_SKY_INDEX * clearSky) : clearSky };
  });
}

/** Whether no array has been turned far, or put on another kind of mount. */
const isAlike = (one: Plant, other: Plant): boolean =>
  one.arrays.every(({ mount }, i) => {
    const changed = other.arrays[i].mount;
    if (mount.kind === 'tracker' || changed.kind === 'tracker') return mount.kind === changed.kind;
    return cos(mount.azimuth - changed.azimuth) > cos(SHADE_TURN);
  });

/**
 * Another mount, if it explains the bright days' power far better than the config's. Until there are days enough for
 * the shape to have `settled`, only its level is judged.
 */
export function findOrientation<Kind extends PlantSettings>(
  hours: readonly PowerHour[],
  plant: Kind,
  location: Location,
  settled: boolean,
): { finding: Finding; plant: Kind } | undefined {
  const measured = brightDay(hours, ({ kw }) => kw).map(({ value }) => value);
  const light = brightLight(hours, location);
  const judged = (each: Kind, skies: readonly number[] = [1]): { misfit: number; yield: number } => {
    const dc = light.map(({ value, instants }) =>
      Math.max(...skies.map((share) => mean(dcOver(each, location, instants, share * value, AIR_C)))),
    );
    return { misfit: shapeMisfit(measured, dc), yield: mean(measured) / (mean(dc) * plant.lossFactor) };
  };
  const poleward = facesPole(plant, location);
  const asGiven = judged(plant, poleward && !showsSun(hours) ? [1, HAZY] : [1]);
  if (!poleward && !(settled && asGiven.misfit > SHAPE.leastMisfit)) return undefined;

  // A curtailed day is as flat as that of panels in their own shadow, but those could not give its power.
  const possible = remounted(plant, location)
    .map((each) => ({ ...each, ...judged(each.plant) }))
    .filter((each) => each.yield <= Math.max(MOST_YIELD, MOST_EXTRA * asGiven.yield));
  if (possible.length === 0) return undefined;

  // Plants are seldom built to face the pole, so any sign that this one does not is enough.
  const sunward = possible.find(({ azimuth }) => azimuth === equatorward(location));
  const best = leastBy(possible, ({ misfit }) => misfit);
  const advice = poleward ? ', and the sign of latitude' : '';
  const named = (found: Remounted<Kind>): { finding: Finding; plant: Kind } => {
    const verdict = isAlike(plant, found.plant) ? doubtful : wrong;
    return { plant: found.plant, finding: verdict('wrong_orientation', `Power follows ${found.words}${advice}.`) };
  };
  const standsOut = settled && asGiven.misfit > Math.max(SHAPE.leastMisfit, SHAPE.gain * best.misfit);
  if (poleward && sunward) {
    const tooMuch = asGiven.yield > MOST_YIELD && sunward.yield <= MOST_YIELD;
    const fitsBetter = settled && sunward.misfit < asGiven.misfit;
    const otherwise = standsOut && sunward.misfit > SHAPE.gain * best.misfit;
    if ((tooMuch || fitsBetter) && !otherwise) return named(sunward);
  }
  return standsOut ? named(best) : undefined;
}

/** Outside the tropics, and with every array: one side of a roof may well do so. */
const facesPole = ({ arrays }: Plant, location: Location): boolean =>
  Math.abs(location.latitude) >= TROPIC &&
  arrays.every(
    ({ mount }) =>
      mount.kind === 'fixed' &&
      mount.tilt >= LEAST_TILT &&
      cos(mount.azimuth - equatorward(location)) < -cos(SHADE_TURN),
  );

export function doubtPoleward(plant: Plant, location: Location): Finding | undefined {
  if (!facesPole(plant, location)) return undefined;
  return doubtful(
    'wrong_orientation',
    `The panels face away from the equator: check plant.azimuth, in ${CONVENTION}, and the sign of latitude.`,
  );
}
