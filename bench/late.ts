import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parse, stringify } from 'yaml';
import { groupBy } from '../src/base/collections.js';
import { mean, rootMeanSquare } from '../src/base/numbers.js';
import { DAYLIGHT } from '../src/solar/clear-sky.js';
import { readCsv } from '../test/support/files.js';
import { reference } from '../test/support/reference.js';
import { reefcast, reportTable } from './measure.js';

const SITES = { pvod01: 'fleet.yaml', pvod07: 'fleet.yaml', pvod08: 'pvod08-meter/power.yaml' };
const PERIOD = ['--from', '2019-04-01', '--to', '2019-05-16'];
const SCHEDULE = { train: '0 17 * * 0', select: '0 17 1 1 *' };
const DELAY_MINUTES = 30;
const REACH_MINUTES = 240;

const COLUMNS = {
  power: { value: 'power_kw', observed: 'observed_power_kw', low: 'power_p10_kw', high: 'power_p90_kw' },
  ghi: { value: 'ghi', observed: 'observed', low: 'p10', high: 'p90' },
};

type Row = Record<string, string>;
type Outputs = Record<'hours' | 'steps', Row[]>;

/** The daylight rows of one site by itself. The punctual one reaches as much further as the other is late. */
function replay(folder: string, id: string, file: string, delay: number): Outputs {
  const path = reference(`sites/${file}`);
  const site = parse(readFileSync(path, 'utf8')).sites.find((each: { id: string }) => each.id === id);
  for (const feed of [site.nwp, site.station]) feed.path = join(dirname(path), feed.path);
  if (delay > 0) site.station.available_after = `${delay}min`;
  const grid = { step: '15min', reach: `${REACH_MINUTES + DELAY_MINUTES - delay}min` };
  const [config, hours, steps] = ['reefcast.yaml', 'hours.csv', 'steps.csv'].map((name) => join(folder, name));
  writeFileSync(config, stringify({ schedule: SCHEDULE, sites: [{ ...site, ...grid }] }));
  reefcast('backtest', '--config', config, ...PERIOD, '--out', hours, '--out-steps', steps);
  const daylight = (out: string): Row[] => (readCsv(out) as Row[]).filter((row) => Number(row.clear_sky) >= DAYLIGHT);
  return { hours: daylight(hours), steps: daylight(steps) };
}

/** Lead by lead, the late site beside the punctual one at a lead that is longer by `shift`, on the same periods. */
function compare(late: readonly Row[], punctual: readonly Row[], lead: string, shift: number): object[] {
  const byLead = new Map(punctual.map((row) => [`${row.valid_time} ${Number(row[lead]) - shift}`, row]));
  return Object.entries(COLUMNS).flatMap(([target, { value, observed, low, high }]) => {
    const pairs = late.flatMap((row) => {
      const other = byLead.get(`${row.valid_time} ${row[lead]}`);
      return other && row[observed] && row[value] ? [[row, other]] : [];
    });
    return [...groupBy(pairs, ([row]) => Number(row[lead]))].map(([each, some]) => {
      const [rmse, punctualRmse] = [0, 1].map((side) =>
        rootMeanSquare(some.map((pair) => Number(pair[side][value]) - Number(pair[side][observed]))),
      );
      const holds = ([row]: Row[]): number =>
        Number(Number(row[low]) <= Number(row[observed]) && Number(row[observed]) <= Number(row[high]));
      return { target, [lead]: each, rmse, punctualRmse, ratio: rmse / punctualRmse, coverage: mean(some.map(holds)) };
    });
  });
}

/** Three plants whose data is half an hour late, beside the same with punctual data. */
export function late(folder: string): void {
  for (const [id, file] of Object.entries(SITES)) {
    const [delayed, punctual] = [DELAY_MINUTES, 0].map((delay) => replay(folder, id, file, delay));
    console.log(`${id}: quarter hours, beside the punctual site's ${DELAY_MINUTES} minutes further ahead`);
    reportTable(compare(delayed.steps, punctual.steps, 'lead_minutes', DELAY_MINUTES));
    for (const shift of [0, 1]) {
      console.log(`${id}: hours, beside the punctual site's ${shift} h further ahead`);
      reportTable(compare(delayed.hours, punctual.hours, 'horizon', shift));
    }
  }
}
