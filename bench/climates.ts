import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'yaml';
import { besidePeers, dayAheadRmse } from '../test/support/peers.js';
import { reference } from '../test/support/reference.js';
import { reefcast, report, reportTable } from './measure.js';

/** The best day-ahead RMSE in Gneiting, Lerch and Schulz (2023). */
const PUBLISHED = { bon: 112.3, dra: 75.4, psu: 119.2 };
const SCHEDULE = { train: '0 8 * * 1', select: '0 8 1 1,7 *' };

/** The year 2020 at three SURFRAD stations, with ECMWF's forecasts. */
export function climates(folder: string): void {
  for (const [station, published] of Object.entries(PUBLISHED)) {
    const name = `surfrad-${station}`;
    const [site] = parse(readFileSync(reference(`sites/${name}/reefcast.yaml`), 'utf8')).sites;
    for (const feed of [site.nwp, site.station]) feed.path = reference(`sites/${name}/${feed.path}`);
    const [config, out, days] = ['reefcast.yaml', 'out.csv', 'days.csv'].map((file) => join(folder, file));
    writeFileSync(config, stringify({ schedule: SCHEDULE, sites: [site] }));
    const period = ['--from', '2019-12-31', '--to', '2021-01-01'];
    reefcast('backtest', '--config', config, ...period, '--out', out, '--out-days', days);
    console.log(name);
    reportTable(besidePeers(out, name));
    const rmse = dayAheadRmse(name, days);
    report('day ahead', `${rmse.toFixed(1)} W/m², ${(rmse / published).toFixed(3)} of the published best`);
  }
}
