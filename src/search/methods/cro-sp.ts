import { groupBy } from '../../base/collections.js';
import { cutPoints, mateCouples, mutateGenes, repair, twoPointCrossover } from '../operators.js';
import { genomesOf, type Search, type Subset } from '../problem.js';
import { growReef } from '../reef.js';

/** CRO with species (Aybar-Ruiz 2021, section 3.3.1): a species is a feature count, and mates only within itself. */
export const croSp: Search = ({ fitness, settings, random, progress }) => {
  const { columns } = fitness;
  const mate = (a: Subset, b: Subset): Subset =>
    repair(twoPointCrossover(a, b, cutPoints(a.length, random)), a.length, columns, random);
  return growReef<Subset>(
    {
      found: (index) => repair([], settings.species[index % settings.species.length], columns, random),
      spawn(spawners) {
        const species = groupBy(genomesOf(spawners), (genome) => genome.length);
        return [...species.values()].flatMap((members) => mateCouples(members, mate));
      },
      brood: (subset) => mutateGenes(subset, settings.mutation, columns, random),
      // An exact copy could never settle, so a bud differs in one gene.
      bud: (subset) => mutateGenes(subset, 0, columns, random),
      score: (subsets, bars) => fitness.score(subsets, bars),
    },
    settings,
    random,
    progress,
  );
};
