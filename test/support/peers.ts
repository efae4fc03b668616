import { groupBy } from '../../src/base/collections.js';
import { mean, rootMeanSquare } from '../../src/base/numbers.js';
import { readCsv } from './files.js';
import { reference } from './reference.js';

export const PVOD01 = reference('sites/pvod01/reefcast.yaml');
export const PVOD01_PERIOD = ['--from', '2019-01-01', '--to', '2019-06-13'];

const rmseOf = (rows, name) => rootMeanSquare(rows.map((row) => row[name] - row.observed));
const coverageOf = (rows, low, high) =>
  mean(rows.map((row) => Number(Number(row[low]) <= row.observed && Number(row.observed) <= row[high])));

/** Each case, or each that is issued in a period, with the earliest forecast for it. A case without one makes its RMSE NaN. */
function answered(cases, path, keyOf, { from = '0', to = '9' } = {}) {
  const issued = new Map(
    readCsv(path)
      .toReversed()
      .map((row) => [keyOf(row), row]),
  );
  return readCsv(reference(`sites/${cases}`))
    .filter(({ issue_time: time = from }) => time >= from && time < to)
    .map((row) => ({ ...issued.get(keyOf(row)), ...row }));
}

function scores(rows, value) {
  const rmse = rmseOf(rows, value);
  const bestPeer = Math.min(...['ridge', 'gbm', 'extra_trees'].map((peer) => rmseOf(rows, peer)));
  return { rmse, bestPeer, ratio: rmse / bestPeer, smart: rmseOf(rows, 'smart_persistence') };
}

/** A backtest's `--out` beside the scikit-learn peers, on their hours. */
export function besidePeers(path, site = 'pvod01') {
  const all = answered(`${site}/cases.csv`, path, (row) => `${row.issue_time} ${row.horizon}`);
  return ['day', 'dawn'].flatMap((group) =>
    [1, 2, 3].map((horizon) => {
      const rows = all.filter(
        (row) => Number(row.horizon) === horizon && (row.sun_up_at_issue === '1') === (group === 'day'),
      );
      return {
        group,
        horizon,
        ...scores(rows, 'ghi'),
        rawWrf: rmseOf(rows, 'raw_wrf'),
        coverage: coverageOf(rows, 'p10', 'p90'),
      };
    }),
  );
}

/** The same for `--out-steps`. Both sites keep China's time, in which the sun is highest a little after noon. */
export function powerBesidePeers(site, path, period = undefined) {
  const all = answered(`${site}/power-cases.csv`, path, (row) => `${row.issue_time} ${row.lead_minutes}`, period);
  const localHour = (row) => (new Date(row.valid_time).getUTCHours() + 8) % 24;
  const coverage = (rows) => coverageOf(rows, 'power_p10_kw', 'power_p90_kw');
  return [...groupBy(all, (row) => Number(row.lead_minutes))].map(([lead, rows]) => ({
    lead,
    ...scores(rows, 'power_kw'),
    coverage: coverage(rows),
    before10: coverage(rows.filter((row) => localHour(row) < 10)),
    from15: coverage(rows.filter((row) => localHour(row) >= 15)),
  }));
}

export const dayAheadRmse = (site, path) =>
  rmseOf(
    answered(`${site}/day-ahead-cases.csv`, path, (row) => row.valid_time),
    'ghi',
  );
