import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { ingestFor } from '../pipelines/ingest/ingest.js';
import { select } from '../pipelines/models/select.js';
import { runStage } from '../pipelines/run-stage.js';
import { train } from '../pipelines/models/train.js';
import { loadConfig } from '../src/config/config.js';
import { besidePeers, PVOD01, PVOD01_PERIOD } from '../test/support/peers.js';
import { reference } from '../test/support/reference.js';
import { withDeployment } from './database.js';
import { reefcast, report, reportTable, secondsOf } from './measure.js';

export async function accuracy(folder: string): Promise<void> {
  const config = loadConfig(PVOD01);
  const [site] = config.sites;
  const {
    id,
    latitude,
    longitude,
    elevation,
    feeds: [nwp],
    station,
  } = site;
  const plant = { dc_kw: 20_000, tilt: 33, azimuth: 180, power_column: 'power_mw', power_unit: 'MW' };
  const feeds = { nwp: { path: nwp.path }, station: { path: station.path, label: station.label } };
  const [path, out] = [join(folder, 'reefcast.yaml'), join(folder, 'forecasts.csv')];
  writeFileSync(path, stringify({ sites: [{ id, latitude, longitude, elevation, ...feeds, plant }] }));

  const { stdout, seconds } = reefcast('backtest', '--config', path, ...PVOD01_PERIOD, '--out', out);
  console.log(stdout);
  reportTable(besidePeers(out));
  report('pvod01 backtest', `${seconds.toFixed(0)} s`);

  await withDeployment(folder, config, async (deployment) => {
    const context = { ...deployment, now: Date.UTC(2019, 5, 12) };
    for (const [stage, work] of [
      ['ingest', ingestFor([site])],
      ['select', select],
      ['train', train],
    ] as const) {
      report(
        `${stage}, 11 months of history`,
        `${(await secondsOf(() => runStage(context, site, stage, work))).toFixed(1)} s`,
      );
    }
  });
}

export function otherSite(): void {
  console.log(reefcast('backtest', '--config', reference('sites/pvod07/reefcast.yaml'), ...PVOD01_PERIOD).stdout);
}

const RIVALS = 'cro cro-sl mo-cro ga gga gga+c1+d1 nsga2 cro-elm mlp-ga mlp-pso svr gp ridge dbscan'.split(' ');

export function methods(): void {
  console.log(
    reefcast('compare', ...RIVALS, '--config', PVOD01, ...PVOD01_PERIOD, '--seeds', '2', '--train', '0 17 1 * *')
      .stdout,
  );
}
