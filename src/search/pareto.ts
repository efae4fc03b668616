import { leastBy } from '../base/collections.js';
import type { Scored } from './problem.js';

/** The two objectives are the error and the number of features. */
export const dominates = (a: Scored, b: Scored): boolean =>
  a.cost <= b.cost && a.genome.length <= b.genome.length && (a.cost < b.cost || a.genome.length < b.genome.length);

/** Non-dominated sorting: the best front first, each ordered by feature count. */
export function sortIntoFronts<T extends Scored>(population: readonly T[]): T[][] {
  const fronts: T[][] = [];
  // In this order nothing dominates what came before it, and only a front's last member need be asked.
  for (const each of [...population].sort((a, b) => a.genome.length - b.genome.length || a.cost - b.cost)) {
    const front = fronts.find((members) => !dominates(members[members.length - 1], each));
    if (front) front.push(each);
    else fronts.push([each]);
  }
  return fronts;
}

/** Deb et al. (2002), for a front ordered by feature count. */
export function crowdingDistances(front: readonly Scored[]): number[] {
  const first = front[0];
  const last = front[front.length - 1];
  return front.map((_, i) => {
    if (i === 0 || i === front.length - 1) return Infinity;
    const before = front[i - 1];
    const after = front[i + 1];
    const sizes = (after.genome.length - before.genome.length) / (last.genome.length - first.genome.length || 1);
    return sizes + (before.cost - after.cost) / (first.cost - last.cost || 1);
  });
}

const NEARLY_AS_GOOD = 1.005;

/** The fewest features whose error is all but the least. */
export function choosePoint(front: readonly Scored[]): Scored {
  const least = Math.min(...front.map(({ cost }) => cost));
  return leastBy(
    front.filter(({ cost }) => cost <= least * NEARLY_AS_GOOD),
    ({ genome }) => genome.length,
  );
}
