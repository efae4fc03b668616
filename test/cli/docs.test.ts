import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { parseConfig } from '../../src/config/config.js';
import { readPointTable } from '../../src/nwp/formats/point-table.js';
import { start } from '../support/cli.js';
import { emptyDatabase } from '../support/database.js';
import { fileWith, scratch } from '../support/files.js';

const page = (name) => readFileSync(join('docs', name), 'utf8');
const blocks = (text, language) =>
  [...text.matchAll(new RegExp(`\`\`\`${language}\n([^]*?)\`\`\``, 'g'))].map((match) => match[1]);
const manual = readdirSync('docs')
  .filter((name) => name.endsWith('.md'))
  .map(page)
  .join('\n');

test.each([...blocks(manual, 'yaml'), ...manual.match(/station: \{.*\}/g)])('the config example %# loads', (text) => {
  const { nwp = { path: 'wrf' }, station = { path: 'station.csv' }, plant, ...top } = parse(text);
  const table = fileWith(blocks(page('fleets.md'), 'csv')[0], 'sites.csv');
  const sites = top.site_table ? [] : [{ id: 'a', latitude: 0, longitude: 0, nwp, station, plant }];
  expect(parseConfig({ sites, ...top }, dirname(table)).sites).toHaveLength(top.site_table ? 3 : 1);
});

test('the point table example reads', () =>
  expect(readPointTable(blocks(page('weather-files.md'), 'csv')[0], {}).frames).toHaveLength(1));

describe("the README's demo", () => {
  let database, printed, home;
  beforeAll(async () => {
    database = await emptyDatabase();
    const { child, output, done } = start(['demo', '--port', '0'], {
      cwd: scratch(),
      env: { DATABASE_URL: database.url },
    });
    const serving = new Promise((resolve) =>
      child.stdout.on('data', () => /http:.*\n$/.test(output.stdout) && resolve()),
    );
    await Promise.race([serving, done.then(({ stderr }) => Promise.reject(new Error(stderr)))]);
    printed = output.stdout;
    home = await (await fetch(printed.trim().split('\n').at(-1))).text().finally(() => child.kill());
    await done;
  });

  test('prints a forecast and its skill, says that the data is generated, and ends with its address', () => {
    expect(printed).toMatch(
      /forecast issued[^]*t\+3 h .* full[^]*skill vs smart persistence[^]*This data is generated/,
    );
    expect(home).toMatch(/Demo plant[^]*W\/m²[^]*This data is generated/);
  });

  test.each(blocks(page('sql.md'), 'sql'))('cookbook query %# gives rows with no gaps', async (query) => {
    const rows = await database.query(query);
    expect([rows.length > 0, rows.flatMap(Object.values).includes(null)]).toEqual([true, false]);
  });

  test('the views are as documented', async () => {
    const views = await database.query(`select viewname from pg_views where schemaname = 'reefcast'`);
    for (const { viewname } of views) expect(page('sql.md')).toContain(`| \`${viewname}\``);
    for (const [, view, columns] of page('sql.md').matchAll(/^\| `(\w+)`.*`(\w+, [^`]*)` *\|$/gm))
      await database.query(
        `select ${view.startsWith('portfolio') ? 'portfolio' : 'site'}_id, ${columns} from reefcast.${view}`,
      );
  });
});
