import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { mean } from '../../src/base/numbers.js';
import { succeed } from '../support/cli.js';
import { readCsv, scratch } from '../support/files.js';
import { besidePeers, powerBesidePeers, PVOD01, PVOD01_PERIOD } from '../support/peers.js';
import { hasReference, reference } from '../support/reference.js';

test.skipIf(!hasReference)(
  'on pvod01, the defaults beat the peers and their bands hold',
  { timeout: 1_500_000 },
  async () => {
    const out = join(scratch(), 'forecasts.csv');
    const printed = await succeed(['backtest', '--config', PVOD01, ...PVOD01_PERIOD, '--out', out]);
    // A case without a forecast would make its RMSE NaN, and fail every comparison.
    const scores = besidePeers(out);
    const day = scores.filter(({ group }) => group === 'day');
    expect(mean(day.map(({ ratio }) => ratio))).toBeLessThanOrEqual(1);
    for (const { ratio } of scores) expect(ratio).toBeLessThanOrEqual(1.05);
    for (const { coverage } of day) expect(Math.abs(coverage - 0.8)).toBeLessThanOrEqual(0.04);

    const rows = readCsv(out).filter((row) => row.horizon === '1' && row.clear_sky > 400);
    const width = (low, high) =>
      mean(
        rows
          .filter((row) => row.ghi / row.clear_sky > low && row.ghi / row.clear_sky < high)
          .map((row) => (row.p90 - row.p10) / row.clear_sky),
      );
    expect(width(0.4, 0.7)).toBeGreaterThan(2 * width(0.95, 2));

    const daily = [...printed.matchAll(/'s (?:total|hours), \S+ +\d+ +([\d.]+) +([\d.]+) +([\d.]+)/g)].map((match) =>
      match.slice(1).map(Number),
    );
    expect(daily.map(([own, previousDay, rawWrf]) => own < Math.min(previousDay, rawWrf))).toEqual([
      true,
      true,
      true,
      true,
    ]);
  },
);

test.skipIf(!hasReference)(
  'with only a meter, quarter-hour power is level with the peers or better',
  { timeout: 1_500_000 },
  async () => {
    const [site] = parse(readFileSync(reference('sites/pvod08-meter/power.yaml'), 'utf8')).sites;
    for (const feed of [site.nwp, site.station]) feed.path = join(reference('sites/pvod08-meter'), feed.path);
    const [config, out] = ['reefcast.yaml', 'steps.csv'].map((name) => join(scratch(), name));
    // To save time, it trains only as often as the peers do.
    writeFileSync(config, stringify({ schedule: { train: '0 17 1,15 * *', select: '0 17 1 4 *' }, sites: [site] }));
    await succeed(['backtest', '--config', config, '--from', '2019-01-01', '--to', '2019-06-10', '--out-steps', out]);
    const scores = powerBesidePeers('pvod08-meter', out);
    expect(mean(scores.map(({ ratio }) => ratio))).toBeLessThanOrEqual(1.005);
    // Bands that are two weeks old hold a little less than the nightly ones, which the benchmark measures.
    for (const { coverage } of scores) expect(Math.abs(coverage - 0.8)).toBeLessThanOrEqual(0.05);
  },
);
