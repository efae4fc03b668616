import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'yaml';
import { groupBy } from '../src/base/collections.js';
import { mean, rootMeanSquare } from '../src/base/numbers.js';
import { DAYLIGHT } from '../src/solar/clear-sky.js';
import { toCsv } from '../src/text/csv.js';
import { readCsv } from '../test/support/files.js';
import { reference } from '../test/support/reference.js';
import { reefcast, report, reportTable } from './measure.js';

type Row = Record<string, string>;
interface ConfigSite {
  id: string;
  nwp: { path: string };
  station: { path: string };
}

const FLEET = reference('sites/fleet.yaml');
const START = '2019-01-01';
const CHANGE = '2019-03-01';
const END = '2019-06-10';
/** To save time. It can only make the comparison with nightly training harder. */
const WEEKLY = '0 17 * * 1';
/** It is the nearest neighbour of two others, so its faults have the most reach. */
const CHANGED = 'pvod08';

/** The fleet's config, with one station's rows changed or dropped. */
function fleetWith(folder: string, change: (row: Row) => Row[]): string {
  const { sites } = parse(readFileSync(FLEET, 'utf8')) as { sites: ConfigSite[] };
  for (const site of sites) {
    site.nwp.path = reference(`sites/${site.nwp.path}`);
    site.station.path = reference(`sites/${site.station.path}`);
    if (site.id !== CHANGED) continue;
    const rows: Row[] = readCsv(site.station.path).flatMap(change);
    site.station.path = join(folder, 'station.csv');
    writeFileSync(site.station.path, toCsv(Object.keys(rows[0]), rows));
  }
  const path = join(folder, 'changed.yaml');
  writeFileSync(path, stringify({ sites }));
  return path;
}

const keyOf = (row: Row): string => `${row.site_id} ${row.issue_time} ${row.horizon}`;

/** Each site's RMSE in two backtests, on the daylight hours that both have forecast and measured. */
function beside(rows: Row[], others: Row[], value: string = 'ghi', observed: string = 'observed') {
  const byKey = new Map(others.map((row) => [keyOf(row), row]));
  const isScored = (row?: Row): boolean => Boolean(row?.[observed]) && Number(row?.clear_sky) >= DAYLIGHT;
  const rmseOf = (some: Row[]): number => rootMeanSquare(some.map((row) => Number(row[value]) - Number(row[observed])));
  const common = rows.filter((row) => isScored(row) && isScored(byKey.get(keyOf(row))));
  return [...groupBy(common, (row) => row.site_id)].map(([site, some]) => {
    const rmse = rmseOf(some);
    const against = rmseOf(some.map((row) => byKey.get(keyOf(row)) as Row));
    return { site, rmse, against, ratio: rmse / against };
  });
}

export function fleet(folder: string): void {
  const out = join(folder, 'forecasts.csv');
  const replay = (config: string, from: string, to: string, ...flags: string[]): Row[] => {
    const { stdout, seconds } = reefcast(
      'backtest',
      '--config',
      config,
      '--from',
      from,
      '--to',
      to,
      '--out',
      out,
      ...flags,
    );
    report(`backtest ${flags.join(' ')}`, `${seconds.toFixed(0)} s`);
    if (config === FLEET && flags.length === 0) console.log(stdout);
    return readCsv(out);
  };
  const show = (title: string, rows: ReturnType<typeof beside>): void => {
    report(title, `a mean ratio of ${mean(rows.map(({ ratio }) => ratio)).toFixed(4)}`);
    reportTable(rows);
  };

  const together = replay(FLEET, START, END);
  const alone = replay(FLEET, START, END, '--alone');
  show('GHI, against --alone', beside(together, alone));
  show('power, against --alone', beside(together, alone, 'power_kw', 'observed_power_kw'));

  const isBefore = (row: Row): boolean => row.time < CHANGE;
  const faults = {
    halved: (row: Row) => [isBefore(row) || !row.ghi ? row : { ...row, ghi: String(Number(row.ghi) / 2) }],
    // A backtest needs one measured day of each site.
    silent: (row: Row) => (row.time < `${CHANGE}T12` ? [row] : []),
  };
  for (const [name, fault] of Object.entries(faults)) {
    const others = replay(fleetWith(folder, fault), CHANGE, END, '--train', WEEKLY).filter(
      (row) => row.site_id !== CHANGED,
    );
    show(`with ${CHANGED} ${name}, against --alone`, beside(others, alone));
  }
}
