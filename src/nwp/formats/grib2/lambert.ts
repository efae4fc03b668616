import { cos, RADIANS, sin } from '../../../solar/position.js';
import { eastOfGreenwich, type Place } from '../../nearest.js';

/** Its semi-axes, in metres. */
export interface Earth {
  readonly major: number;
  readonly minor: number;
}

export interface Projection {
  /** In metres east and north of the cone's apex, as seen on the central meridian. */
  readonly toPlane: (place: Place) => [x: number, y: number];
  readonly toPlace: (x: number, y: number) => Place;
  /** How far clockwise of north the plane's y axis points, in degrees. */
  readonly turnAt: (longitude: number) => number;
}

/** Each round gains more than two digits of the latitude. */
const ROUNDS = 6;

/** The Lambert conformal conic projection, after Snyder (1987), Map Projections: A Working Manual, chapter 15. */
export function lambert({ major, minor }: Earth, meridian: number, first: number, second: number): Projection {
  const eccentricity = Math.sqrt(1 - (minor / major) ** 2);
  const flattening = (latitude: number): number =>
    ((1 - eccentricity * sin(latitude)) / (1 + eccentricity * sin(latitude))) ** (eccentricity / 2);
  const m = (latitude: number): number => cos(latitude) / Math.sqrt(1 - (eccentricity * sin(latitude)) ** 2);
  const t = (latitude: number): number => Math.tan((45 - latitude / 2) * RADIANS) / flattening(latitude);
  const cone = first === second ? sin(first) : Math.log(m(first) / m(second)) / Math.log(t(first) / t(second));
  const scale = (major * m(first)) / (cone * t(first) ** cone);
  const turnAt = (longitude: number): number => cone * eastOfGreenwich(longitude - meridian);
  return {
    turnAt,
    toPlane({ latitude, longitude }) {
      const radius = scale * t(latitude) ** cone;
      return [radius * sin(turnAt(longitude)), -radius * cos(turnAt(longitude))];
    },
    toPlace(x, y) {
      const sign = Math.sign(cone);
      const tangent = ((sign * Math.hypot(x, y)) / scale) ** (1 / cone);
      let latitude = 0;
      for (let round = 0; round < ROUNDS; round++)
        latitude = 90 - (2 * Math.atan(tangent * flattening(latitude))) / RADIANS;
      return { latitude, longitude: meridian + Math.atan2(sign * x, -sign * y) / RADIANS / cone };
    },
  };
}
