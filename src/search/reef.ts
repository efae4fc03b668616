import { range } from '../base/numbers.js';
import type { Random } from '../base/random.js';
import { byCost, founderCount, type ReefSettings, scoreAll, type Scored } from './problem.js';

export interface Coral<Genome> extends Scored<Genome> {
  readonly cell: number;
}

/** What makes one coral-reef algorithm differ from another. */
export interface ReefRules<Genome> {
  readonly found: (index: number) => Genome;
  /** Spawners come in random order. */
  readonly spawn: (spawners: readonly Coral<Genome>[], reef: readonly Coral<Genome>[]) => Genome[];
  readonly brood: (genome: Genome) => Genome;
  readonly bud?: (genome: Genome) => Genome;
  readonly score: (genomes: readonly Genome[], bars?: readonly number[]) => Promise<number[]>;
  /** Whether a larva takes an occupied cell. It never may with a higher cost. */
  readonly wins?: (larva: Scored<Genome>, coral: Scored<Genome>) => boolean;
  /** Orders the corals for depredation, safest first. By cost, if not given. */
  readonly rank?: (corals: Coral<Genome>[]) => Coral<Genome>[];
}

/** Coral Reefs Optimisation (Aybar-Ruiz 2021, section 3.2 and algorithm 2). No two corals are ever identical. */
export async function* growReef<Genome extends readonly number[]>(
  rules: ReefRules<Genome>,
  settings: ReefSettings,
  random: Random,
  progress: () => number,
): AsyncGenerator<Coral<Genome>[]> {
  const cells: (Coral<Genome> | undefined)[] = range(settings.population).map(() => undefined);
  const present = new Set<string>();
  const wins = rules.wins ?? ((larva, coral) => larva.cost < coral.cost);
  const corals = (): Coral<Genome>[] => cells.filter((coral) => coral !== undefined);
  const vacate = (cell: number): void => {
    present.delete(cells[cell]?.genome.join() ?? '');
    cells[cell] = undefined;
  };
  const settle = (larva: Scored<Genome>, tries: readonly number[]): void => {
    const cell = tries.find((tried) => !cells[tried] || wins(larva, cells[tried]));
    if (cell === undefined || larva.cost === Infinity || present.has(larva.genome.join())) return;
    vacate(cell);
    cells[cell] = { ...larva, cell };
    present.add(larva.genome.join());
  };

  const founders = range(founderCount(settings)).map(rules.found);
  const places = random.shuffled(range(settings.population));
  (await scoreAll(founders, rules.score)).forEach((founder, i) => settle(founder, [places[i]]));

  for (;;) {
    yield corals();
    const parents = random.shuffled(corals());
    const spawners = Math.round(parents.length * settings.spawnShare);
    const budding = corals()
      .sort(byCost)
      .slice(0, Math.ceil(parents.length * settings.budShare))
      .filter(() => random.chance(settings.budChance));
    const larvae = [
      ...budding.map(({ genome }) => (rules.bud ?? rules.brood)(genome)),
      ...rules.spawn(parents.slice(0, spawners), parents),
      ...parents.slice(spawners).map(({ genome }) => rules.brood(genome)),
    ].filter((larva) => !present.has(larva.join()));

    // Cells only get healthier while larvae settle, so drawing the tries first tells each larva the cost it must beat.
    const tries = larvae.map(() => range(settings.attempts).map(() => random.below(settings.population)));
    const bars = tries.map((tried) => Math.max(...tried.map((cell) => cells[cell]?.cost ?? Infinity)));
    (await rules.score(larvae, bars)).forEach((cost, i) => settle({ genome: larvae[i], cost }, tries[i]));

    if (random.chance(settings.predationChance * (1 - progress()))) {
      const ranked = rules.rank?.(corals()) ?? corals().sort(byCost);
      const spared = Math.max(1, Math.ceil(ranked.length * (1 - settings.predationShare)));
      for (const { cell } of ranked.slice(spared)) vacate(cell);
    }
  }
}
