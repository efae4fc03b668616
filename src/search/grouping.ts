import { range } from '../base/numbers.js';
import type { Random } from '../base/random.js';
import { ascending } from './operators.js';
import type { Subset } from './problem.js';

/** A partition of the columns. No group is empty. */
export type Partition = readonly Subset[];
type Cuts = readonly [number, number];

/** Deals `loose` columns out at random among the groups. */
export function scatter(groups: Partition, loose: readonly number[], random: Random): Partition {
  const grown = groups.map((group) => [...group]);
  for (const column of loose) random.pick(grown).push(column);
  return grown.filter((group) => group.length > 0).map(ascending);
}

export const emptyGroups = (count: number): Partition => range(Math.max(0, count)).map(() => []);

/** C1 (Aybar-Ruiz 2021, section 4.3.1): the first parent's chosen groups are laid over a copy of the second parent. */
export function crossoverC1(first: Partition, second: Partition, cuts: Cuts): Partition {
  const inherited = first.slice(...cuts);
  const taken = new Set(inherited.flat());
  const remains = second.map((group) => group.filter((column) => !taken.has(column)));
  return [...remains.filter((group) => group.length > 0), ...inherited];
}

/** C2, one parent's child: the chosen groups, with all other columns dealt out. It keeps at least `least` groups. */
export function crossoverC2(parent: Partition, cuts: Cuts, least: number, random: Random): Partition {
  const kept = parent.slice(...cuts);
  const loose = parent.filter((group) => !kept.includes(group)).flat();
  return scatter([...kept, ...emptyGroups(least - kept.length)], loose, random);
}

/** Two columns of different groups change places. */
export function swapMutation(grouping: Partition, random: Random): Partition {
  if (grouping.length < 2) return grouping;
  const [a, b] = random
    .shuffled(grouping)
    .slice(0, 2)
    .map((group) => random.pick(group));
  const swapped = (column: number): number => {
    if (column === a) return b;
    return column === b ? a : column;
  };
  return grouping.map((group) => ascending(group.map(swapped)));
}
