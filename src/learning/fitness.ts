import { availableParallelism } from 'node:os';
import { Piscina } from 'piscina';
import { builtFile } from '../base/built.js';
import { chunks } from '../base/collections.js';
import { deviation, mean, range } from '../base/numbers.js';
import { Random } from '../base/random.js';
import { SECOND } from '../base/time.js';
import { type Dataset, foldEnds, standardised, thinned } from './dataset.js';
import type { ElmShape } from './hidden-layer.js';
import { packTable } from './packed-table.js';
import runTrials, { type TrialScores, type Task, type Trial } from './fitness-worker.js';

export interface FitnessSettings extends ElmShape {
  readonly folds: number;
  /** ELMs averaged in one score. */
  readonly repeats: number;
  /** Whether hopeless subsets are dropped early. */
  readonly screening: boolean;
  readonly threads?: number;
}

const SAMPLE_SHARE = 1 / 6;
const LEAST_SAMPLE = 600;
const SAMPLE_FOLDS = 4;
/** A sample pays only in a table this many times its size. */
const SAMPLE_GAIN = 3;
const AUDIT_EVERY = 16;
/** A screen goes by the newest `memory` scores, from `least` on, and allows so many standard deviations. */
const SCREEN = { memory: 200, least: 30, deviations: 2.5 };
/** Screens learn from scores up to this many times their bar: far worse ones are never in doubt. */
const NEAR_BAR = 1.1;
/** Fewer trials do not pay for the trip to a thread. */
const LEAST_TRIALS_A_THREAD = 8;
const IDLE_THREAD_LIFE = 5 * SECOND;

let pool: Piscina<Task, TrialScores[]> | undefined;

/** Learns how far below a cheap score the full score can plausibly fall. */
class Screen {
  private logRatios: number[] = [];

  observe(cheap: number, full: number): void {
    if (cheap > 0 && full > 0) this.logRatios.push(Math.log(full / cheap));
  }

  /** The full score is very likely above the cheap one times this; 0 until enough has been seen. */
  factor(): number {
    this.logRatios = this.logRatios.slice(-SCREEN.memory);
    if (this.logRatios.length < SCREEN.least) return 0;
    return Math.exp(mean(this.logRatios) - SCREEN.deviations * deviation(this.logRatios));
  }
}

/**
 * Scores subsets of a table's columns by the cross-validated RMSE of an ELM. All that depends on earlier scores is
 * decided here, between batches, so the number of threads changes no result.
 */
export class ElmFitness {
  readonly columns: number;
  fits = 0;
  private readonly task: Omit<Task, 'trials'>;
  private readonly scores = new Map<string, number>();
  /** For dropped subsets, the value that their score is taken to exceed. */
  private readonly floors = new Map<string, number>();
  private readonly screens = { sample: new Screen(), first: new Screen() };
  private tried = 0;

  /** The last `fixed` columns of the table are in every subset, and hidden from the search. */
  constructor(
    data: Dataset,
    private readonly settings: FitnessSettings,
    seed: number,
    { days, fixed = 0 }: { days?: readonly number[]; fixed?: number } = {},
  ) {
    const scaled = standardised(data);
    const rows = data.target.length;
    const sampleRows = Math.max(LEAST_SAMPLE, Math.round(rows * SAMPLE_SHARE));
    const sampled = settings.screening && rows >= SAMPLE_GAIN * sampleRows;
    const random = new Random(seed);
    const drawWeights = (): Float64Array => {
      const count = (data.columns.length + 1) * settings.hidden;
      const weights = new Float64Array(new SharedArrayBuffer(count * Float64Array.BYTES_PER_ELEMENT));
      weights.set(weights.map(() => random.between(-1, 1)));
      return weights;
    };
    this.columns = data.columns.length - fixed;
    this.task = {
      table: packTable(scaled, foldEnds(rows, settings.folds, days), 'shared'),
      sample: sampled
        ? packTable(thinned(scaled, sampleRows), foldEnds(sampleRows, SAMPLE_FOLDS), 'shared')
        : undefined,
      layers: range(settings.repeats).map(drawWeights),
      shape: settings,
    };
  }

  /** Subsets are sorted. One that clearly cannot get below its bar may be given Infinity instead of its score. */
  async score(subsets: readonly (readonly number[])[], bars?: readonly number[]): Promise<number[]> {
    const keys = subsets.map((subset) => subset.join());
    const open = new Map<string, { subset: readonly number[]; bar: number }>();
    keys.forEach((key, i) => {
      const bar = Math.max(this.settings.screening ? (bars?.[i] ?? Infinity) : Infinity, open.get(key)?.bar ?? 0);
      if (!this.scores.has(key) && bar >= (this.floors.get(key) ?? 0)) open.set(key, { subset: subsets[i], bar });
    });

    const factors = { sample: this.screens.sample.factor(), first: this.screens.first.factor() };
    const fixed = range(this.task.table.columns).slice(this.columns);
    const trials = [...open.values()].map(({ subset, bar }): Trial => {
      // Screens learn only from subsets that they did not filter, or they would tighten without end.
      const limit = this.tried++ % AUDIT_EVERY === 0 ? Infinity : bar;
      return { subset: [...subset, ...fixed], sampleLimit: limit / factors.sample, firstLimit: limit / factors.first };
    });
    const outcomes = await this.run(trials);

    [...open].forEach(([key, { bar }], i) => {
      const { sample, first, full } = outcomes[i];
      const dropped = Number.isNaN(full);
      if (!Number.isNaN(sample)) this.fits++;
      if (!Number.isNaN(first)) this.fits += dropped ? 1 : this.settings.repeats;
      if (dropped) this.floors.set(key, Number.isNaN(first) ? sample * factors.sample : first * factors.first);
      else this.scores.set(key, full);
      if (trials[i].firstLimit === Infinity && full <= NEAR_BAR * bar) {
        this.screens.sample.observe(sample, full);
        this.screens.first.observe(first, full);
      }
    });
    return keys.map((key) => this.scores.get(key) ?? Infinity);
  }

  private async run(trials: readonly Trial[]): Promise<TrialScores[]> {
    const cores = availableParallelism();
    const threads = Math.min(this.settings.threads ?? cores, Math.ceil(trials.length / LEAST_TRIALS_A_THREAD));
    if (threads <= 1) return runTrials({ ...this.task, trials });
    const workers = (pool ??= new Piscina({
      filename: builtFile('src/learning/fitness-worker.js'),
      minThreads: 0,
      maxThreads: cores,
      idleTimeout: IDLE_THREAD_LIFE,
    }));
    const parts = chunks(trials, Math.ceil(trials.length / threads));
    return (await Promise.all(parts.map((part) => workers.run({ ...this.task, trials: part })))).flat();
  }
}
