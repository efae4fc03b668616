import { clamp } from '../../base/numbers.js';
import type { Random } from '../../base/random.js';
import { cutPoints, multiPointCrossover, mutateGenes, repair, twoPointCrossover } from '../operators.js';
import { genomesOf, type Search, type SearchContext, type Subset } from '../problem.js';
import { growReef } from '../reef.js';

const HARMONY = { memoryRate: 0.8, pitchRate: 0.3 };
const DIFFERENTIAL = { factor: 0.6, rate: 0.3 };
const MULTI_POINT_RATE = 0.5;

/** Each gene from that place in a random coral, sometimes moved to a neighbouring column; otherwise a new one. */
export function harmony(memory: readonly Subset[], columns: number, random: Random, rates = HARMONY): number[] {
  return memory[0].map((_, i) => {
    if (!random.chance(rates.memoryRate)) return random.below(columns);
    const pitch = random.chance(rates.pitchRate) ? random.pick([-1, 1]) : 0;
    return clamp(random.pick(memory)[i] + pitch, 0, columns - 1);
  });
}

/** x¹ + F·(x² − x³), rounded to a column. */
export function differential(base: Subset, plus: Subset, minus: Subset, factor: number, columns: number): number[] {
  return base.map((gene, i) => clamp(Math.round(gene + factor * (plus[i] - minus[i])), 0, columns - 1));
}

/**
 * CRO with substrate layers (Salcedo-Sanz 2019, section 5.2.2): where a coral lives decides how it spawns. The reef
 * starts with any `founders`, and random subsets beside them.
 */
export function croSl(
  { fitness, settings, random, progress }: SearchContext,
  founders: readonly Subset[] = [],
): ReturnType<Search> {
  const { columns } = fitness;
  const size = settings.species[Math.floor(settings.species.length / 2)];
  const template = (genes: Subset, rate: number): boolean[] => genes.map(() => random.chance(rate));
  const substrates: ((own: Subset, reef: readonly Subset[]) => Subset)[] = [
    (_, reef) => harmony(reef, columns, random),
    (own, reef) => {
      const moved = differential(random.pick(reef), random.pick(reef), random.pick(reef), DIFFERENTIAL.factor, columns);
      return multiPointCrossover(own, moved, template(own, DIFFERENTIAL.rate));
    },
    (own, reef) => twoPointCrossover(own, random.pick(reef), cutPoints(size, random)),
    (own, reef) => multiPointCrossover(own, random.pick(reef), template(own, MULTI_POINT_RATE)),
    (own) => mutateGenes(own, 0, columns, random),
  ];
  return growReef<Subset>(
    {
      found: (index) => founders.at(index) ?? repair([], size, columns, random),
      spawn(spawners, corals) {
        const reef = genomesOf(corals);
        return spawners.map(({ genome, cell }) =>
          repair(substrates[cell % substrates.length](genome, reef), size, columns, random),
        );
      },
      brood: (subset) => mutateGenes(subset, settings.mutation, columns, random),
      score: (subsets, bars) => fitness.score(subsets, bars),
    },
    settings,
    random,
    progress,
  );
}
