import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { DAY } from '../../src/base/time.js';
import { cli } from '../support/cli.js';
import { csvRows, fileWith } from '../support/files.js';
import { clock, fileOf, JUNE, periods, TOLEDO } from '../support/logger.js';

const rows = periods({ to: JUNE + 2 * DAY, sky: (time) => (time < JUNE + DAY ? 0.3 : 0.7 + 0.1 * Math.sin(time)) });
const path = fileWith(fileOf('', rows, ({ end, ghi }) => `${clock(end)},${ghi / 50}`));
const place = ['--lat', String(TOLEDO.latitude), '--lon', String(TOLEDO.longitude)];
const args = ['inspect', 'station', path, ...place, '--names', 'time,ghi', '--calibration', '50'];
const asTerminal = {
  env: { NODE_OPTIONS: `--import=${pathToFileURL(fileWith('process.stdout.isTTY = true;', 'tty.mjs'))}` },
};

test('a terminal gets what was understood, the brighter day and the doubts, on one screen', async () => {
  const { stdout } = await cli(args, asTerminal);
  expect(stdout).toMatch(
    /^Format[^]*"ghi" times 50 in W\/m2[^]*Brightest day, 2024-06-15[^]*···[^]*███[^]*Doubts[^]*--label/,
  );
  const lines = stdout.split('\n');
  expect([lines.length < 32, lines.filter((line) => line.length > 80)]).toEqual([true, []]);
});

test('a pipe gets the CSV, as a terminal does with --csv', async () => {
  const { stdout } = await cli(args);
  expect(Object.keys(csvRows(stdout)[0])).toEqual(['time', 'ghi', 'raw', 'clear_sky', 'flags']);
  expect(Number(csvRows(stdout)[11].ghi)).toBeCloseTo((rows[22].ghi + rows[23].ghi) / 2, 1);
  expect((await cli([...args, '--csv'], asTerminal)).stdout).toBe(stdout);
});
