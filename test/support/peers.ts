import { mean, rootMeanSquare } from '../../src/base/numbers.js';
import { readCsv } from './files.js';
import { reference } from './reference.js';

export const PVOD01 = reference('sites/pvod01/reefcast.yaml');
export const PVOD01_PERIOD = ['--from', '2019-01-01', '--to', '2019-06-13'];

/** A backtest's CSV beside the scikit-learn peers, on their hours. */
export function besidePeers(path) {
  const keyOf = (row) => `${row.issue_time} ${row.horizon}`;
  const issued = new Map(readCsv(path).map((row) => [keyOf(row), row]));
  const cases = readCsv(reference('sites/pvod01/cases.csv'));
  return ['day', 'dawn'].flatMap((group) =>
    [1, 2, 3].map((horizon) => {
      const wanted = cases.filter(
        (row) => Number(row.horizon) === horizon && (row.sun_up_at_issue === '1') === (group === 'day'),
      );
      const rows = wanted.map((row) => ({ ...issued.get(keyOf(row)), ...row }));
      const rmse = (name) => rootMeanSquare(rows.map((row) => row[name] - row.observed));
      const bestPeer = Math.min(...['ridge', 'gbm', 'extra_trees'].map(rmse));
      const coverage = mean(
        rows.map((row) => Number(Number(row.p10) <= row.observed && Number(row.observed) <= row.p90)),
      );
      return {
        group,
        horizon,
        rmse: rmse('ghi'),
        bestPeer,
        ratio: rmse('ghi') / bestPeer,
        rawWrf: rmse('raw_wrf'),
        smart: rmse('smart_persistence'),
        coverage,
      };
    }),
  );
}
