import { squaredDistance } from '../base/numbers.js';

/** DBSCAN's noise points: not dense themselves (`minPoints` within `radius`, counting itself), nor next to one that is. */
export function noisePoints(points: readonly (readonly number[])[], radius: number, minPoints: number): boolean[] {
  const near = (a: number, b: number): boolean => squaredDistance(points[a], points[b]) <= radius ** 2;
  const core = points.map((_, a) => {
    let neighbours = 0;
    return points.some((__, b) => near(a, b) && ++neighbours >= minPoints);
  });
  return points.map((_, a) => !core[a] && !core.some((dense, b) => dense && near(a, b)));
}
