import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { beforeAll, expect, test } from 'vitest';
import { digest } from '../../src/base/digest.js';
import { HOUR } from '../../src/base/time.js';
import { restore } from '../../src/store/backup.js';
import { deployment, emptyDatabase } from '../support/database.js';
import { PLANT, smallSite, START } from '../support/small-site.js';

// Release 0.1.0 made this backup of the generated small site, and gave the expected values. Never update them.
const folder = fileURLToPath(new URL('0.1.0-database', import.meta.url));
const { views, next } = JSON.parse(readFileSync(join(folder, 'expected.json'), 'utf8'));
const NOW = START + 34 * HOUR;

let upgraded;
beforeAll(async () => {
  const database = await emptyDatabase();
  // This loads the rows into the release's own schema, and only then migrates.
  await restore(database, folder);
  upgraded = await deployment(smallSite({ site: { plant: PLANT } }).config, database);
});

test.each(Object.entries(views))('after the upgrade, %s holds what it held', async (view, { columns, ...expected }) => {
  const rows = await upgraded.query(`select row(${columns})::text as line from reefcast.${view}`);
  // The last digits of a sum depend on the order of its rows.
  const lines = rows.map(({ line }) => line.replace(/\d+\.\d+/g, (number) => Number(number).toFixed(5))).sort();
  expect({ rows: lines.length, digest: digest(lines) }).toEqual(expected);
});

test('its models go on to forecast what the release would have, and are trained further', async () => {
  await upgraded.stage('ingest', NOW);
  expect((await upgraded.stage('forecast', NOW)).forecasts).toMatchObject(next);
  const { trained } = await upgraded.stage('train', NOW);
  expect(trained.slice(0, 7).map(({ championId }) => championId)).toEqual([1, 2, 3, 4, 5, 6, 7]);
});
