import { type Command, Option } from 'commander';
import { inFile, InputError } from '../../base/errors.js';
import { deviation } from '../../base/numbers.js';
import { type PresetName, PRESET_NAMES, PRESETS } from '../../forecasting/training/presets.js';
import { ElmFitness } from '../../learning/fitness.js';
import type { Scored, SearchSettings } from '../../search/problem.js';
import { runSearch, SEARCH_METHODS, type SearchMethod } from '../../search/run-search.js';
import { readText } from '../../text/decode.js';
import type { DecimalMark } from '../../text/numbers.js';
import { readNumericTable } from '../../text/numeric-table.js';
import { decimalOption, numberIn } from '../options.js';
import { note, print, withProgress } from '../output.js';

interface SearchOptions extends Partial<Pick<SearchSettings, 'crossover' | 'dynamics' | 'iterations'>> {
  readonly target: string;
  readonly method: SearchMethod;
  readonly preset: PresetName;
  readonly seed: number;
  readonly screening: boolean;
  readonly threads?: number;
  readonly decimal?: DecimalMark;
}

const LEAST_ROWS = 30;

async function search(
  path: string,
  { target: name, method, preset, seed, decimal, ...overrides }: SearchOptions,
): Promise<void> {
  const { names, columns, target, notes } = inFile(path, () => {
    const table = readNumericTable(readText(path), name, decimal);
    if (table.target.length < LEAST_ROWS)
      throw new InputError(`has ${table.target.length} rows with a target; at least ${LEAST_ROWS} are needed`);
    if (!(deviation([...table.target]) > 0)) throw new InputError('the target is the same in every row');
    return table;
  });
  for (const text of notes) note(`warning: ${path}: ${text}`);

  const settings = { ...PRESETS[preset], ...overrides };
  const fitness = new ElmFitness({ columns, target, weights: target.map(() => 1) }, settings, seed);
  const { chosen, front, history } = await withProgress(method, (report) =>
    runSearch(method, fitness, settings, seed, (share, best) => report(share, `RMSE ${best.toPrecision(4)}`)),
  );
  const named = ({ genome, cost }: Scored): object => ({ features: genome.map((column) => names[column]), rmse: cost });
  print(
    JSON.stringify(
      {
        ...named(chosen),
        fits: fitness.fits,
        iterations: history.length - 1,
        method,
        preset,
        seed,
        front: front?.map(named),
      },
      null,
      2,
    ),
  );
}

export function addSearch(program: Command): void {
  program
    .command('search')
    .description('select features in any numeric table, and print JSON')
    .argument('<table.csv>', 'rows in time order, if they have one')
    .requiredOption('--target <column>', 'the column to predict')
    .addOption(new Option('--method <name>', 'the search').choices(SEARCH_METHODS).default('cro-sp'))
    .addOption(
      new Option('--preset <name>', "paper is the published search's size").choices(PRESET_NAMES).default('default'),
    )
    .option('--seed <n>', 'the same seed gives the same result', numberIn(0, 2 ** 32 - 1), 1)
    .option('--iterations <n>', "instead of the preset's", numberIn(1, 100_000))
    .addOption(new Option('--crossover <name>', 'for gga (default: c2)').choices(['c1', 'c2']))
    .addOption(new Option('--dynamics <name>', 'for gga (default: d2)').choices(['d1', 'd2']))
    .option('--threads <n>', 'default: all cores', numberIn(1, 1024))
    .option('--no-screening', 'score every subset in full')
    .addOption(decimalOption())
    .action(search);
}
