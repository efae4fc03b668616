import { writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { rowsOf } from '../src/learning/dataset.js';
import { SEARCH_METHODS } from '../src/search/run-search.js';
import { plantedTable } from '../test/support/planted-table.js';
import { python, PYTHONS, reefcast, report } from './measure.js';

const PAPER_FITS = 1_170_000;

function searcher(folder: string, rows: number): (...args: string[]) => { seconds: number; line: string } {
  const { data, planted } = plantedTable(rows, 116, 1);
  const path = join(folder, `${rows}.csv`);
  const lines = rowsOf(data).map((row, i) => [...row, data.target[i]].map((value) => value.toFixed(4)).join());
  writeFileSync(path, `${data.columns.map((_, j) => `c${j}`).join()},y\n${lines.join('\n')}\n`);
  return (...args) => {
    const { stdout, seconds, peakMb } = reefcast('search', path, '--target', 'y', ...args);
    const { features, rmse, fits } = JSON.parse(stdout) as { features: string[]; rmse: number; fits: number };
    const found = planted.filter((j) => features.includes(`c${j}`)).length;
    return {
      seconds,
      line: `${seconds.toFixed(1)} s, ${peakMb} MB, ${fits} fits, RMSE ${rmse.toFixed(4)}, ${found} of 8 planted in ${features.length}`,
    };
  };
}

export function search(folder: string): void {
  const fit = Math.min(...PYTHONS.map((interpreter) => Number(python(interpreter, 'numpy_fit.py') ?? Infinity)));
  const target = (PAPER_FITS * fit) / 1000 / availableParallelism() / 2;
  report(
    "NumPy's float32 fit",
    fit < Infinity ? `${fit.toFixed(3)} ms, so the target is ${target.toFixed(0)} s` : 'not installed',
  );

  const [usual, tenfold, small] = [5840, 58_400, 2000].map((rows) => searcher(folder, rows));
  report('paper preset, 5,840 rows', usual('--preset', 'paper').line);
  report('the same with no screening', usual('--preset', 'paper', '--no-screening').line);
  const [few, many] = [usual, tenfold].map((run) => run('--preset', 'paper', '--iterations', '30'));
  report('30 iterations, 5,840 rows', few.line);
  report('30 iterations, 58,400 rows', `${many.line}; ${(many.seconds / few.seconds).toFixed(1)} times as long`);
  for (const method of SEARCH_METHODS) report(`${method}, default preset, 2,000 rows`, small('--method', method).line);
}
