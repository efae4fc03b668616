import { cos, sin } from '../../../solar/position.js';
import type { Slice } from '../../assemble.js';

const componentOf = (name: string): string | undefined => /^[UV](?=10$|@)/.exec(name)?.[0];
const keyOf = ({ name, initTime, validTime, span }: Slice, component: string): string =>
  `${component}${name.slice(1)} ${initTime} ${validTime} ${span}`;

export const isWind = (name: string): boolean => componentOf(name) !== undefined;

/** Winds along a grid, as east and north. `turns` are the grid's bearings at the points. Each needs its other half. */
export function turnedToEarth(winds: readonly Slice[], turns: readonly number[]): { turned: Slice[]; lone: string[] } {
  const byKey = new Map(winds.toReversed().map((wind) => [keyOf(wind, wind.name[0]), wind]));
  const turned: Slice[] = [];
  const lone: string[] = [];
  for (const wind of winds) {
    const isEastward = componentOf(wind.name) === 'U';
    const other = byKey.get(keyOf(wind, isEastward ? 'V' : 'U'));
    const sign = isEastward ? 1 : -1;
    if (!other) lone.push(wind.name);
    else {
      const values = turns.map((turn, i) => wind.values[i] * cos(turn) + sign * other.values[i] * sin(turn));
      turned.push({ ...wind, values });
    }
  }
  return { turned, lone };
}
