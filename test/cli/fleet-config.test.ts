import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { HOUR, MINUTE } from '../../src/base/time.js';
import { loadConfig } from '../../src/config/config.js';
import { fileWith } from '../support/files.js';

const DEFAULTS = `defaults:
  longitude: 10
  nwp: { path: wrf }
  station: { path: 'data/{id}.csv', label: start }
  plant: { dc_kw: 100, tilt: 30, azimuth: 180 }
`;

function load(yaml, table) {
  const path = fileWith(DEFAULTS + yaml, 'reefcast.yaml');
  if (table !== undefined) fileWith(table, 'sites.csv', dirname(path));
  return loadConfig(path);
}
const tabled = (table) => load('site_table: sites.csv\n', table);

describe('defaults', () => {
  test("lie under each site's own keys, take its id, and are dropped by null", () => {
    const { sites, files } = load(`sites:
  - { id: a, latitude: 1, station: { label: end }, plant: { tilt: null, azimuth: null, tracker: {} } }
  - { id: b, latitude: 2, plant: null, alone: true }`);
    expect(sites.map(({ station }) => [station.path, station.label])).toEqual([
      [join(dirname(files[0]), 'data/a.csv'), 'end'],
      [join(dirname(files[0]), 'data/b.csv'), 'start'],
    ]);
    expect(sites.map(({ plant }) => plant?.arrays)).toMatchObject([
      [{ dcKw: 100, mount: { kind: 'tracker' } }],
      undefined,
    ]);
  });

  test.each([
    [
      '  step: 7min\nsites: [{ id: a, latitude: 1 }, { id: b, latitude: 1 }]',
      /yaml: defaults.step: must be 5min[^;]*1h(; [^d]|$)/,
    ],
    ['  colour: red\nsites: [{ id: a, latitude: 1 }]', /defaults.colour: is not a known key/],
    ['  id: a\nsites: [{ latitude: 1 }]', /defaults.id: cannot be shared/],
    ['sites: [{ id: a, latitude: 1, plant: { tilt: 99 } }]', /sites\[0\].plant.tilt: /],
    ['sites: [{ id: a, latitude: 1, elevation: null }]', /sites\[0\].elevation: must be a number, not null/],
    ['', /sites: is missing/],
  ])('refusal %# names where the key was written', (yaml, message) => expect(() => load(yaml)).toThrow(message));
});

describe('a table of sites', () => {
  test('follows the listed sites, and gives each cell the type of its key', () => {
    const { sites, files } = load(
      'site_table: sites.csv\nsites: [{ id: first, latitude: 0 }]',
      `id,name,latitude,plant.dc_kw,station.column,station.missing,nwp.points,alone,# owner
007,1984,40.5,"1,500",9,"[-1, -2]",4,yes,Ann
1e3,,41,,,,,,
`,
    );
    expect(sites).toMatchObject([
      { id: 'first' },
      { id: '007', name: '1984', latitude: 40.5, plant: { acKw: 1500 }, alone: true, feeds: [{ points: 4 }] },
      { id: '1e3', name: '1e3', plant: { acKw: 100 }, alone: false },
    ]);
    expect(sites[1].station).toMatchObject({ column: '9', missing: [-1, -2], path: expect.stringMatching(/007.csv$/) });
    expect(files.map((file) => file.slice(dirname(file).length + 1))).toEqual(['reefcast.yaml', 'sites.csv']);
  });

  test.each([
    'Our plants\r\n\r\nID;Latitude;Plant.DC_kW\r\n007;40,5;2.000\r\n;;\r\n',
    Buffer.from("\ufeffid\tlatitude\tplant.dc_kw\n'007\t40.5\t2000\n# 008\t1\t1\n", 'utf16le'),
  ])('is read as a spreadsheet saves it, form %#', (table) =>
    expect(tabled(table).sites).toMatchObject([{ id: '007', latitude: 40.5, plant: { acKw: 2000 } }]),
  );

  test('drops a default by null', () => expect(tabled('id,latitude,plant\na,1,null\n').sites[0].plant).toBeUndefined());

  test.each([
    ['id,latitude\na,1\nb,98\n', /sites.csv: line 3, column "latitude": .*90/],
    ['id,latitude\na,\n', /sites.csv: line 2, column "latitude": is missing/],
    ['id,latitude,plant.dc_kw\na,1,#REF!\n', /line 2, column "plant.dc_kw": must be a number, not "#REF!"/],
    ['id;latitude;plant.dc_kw\na;1;1.500\n', /line 2, column "plant.dc_kw": "1.500" could have a decimal mark/],
    ['id,latitude,plant.kw\na,1,\n', /line 1, column "plant.kw": is not a known key/],
    ['id,latitude,latitude.x\na,1,2\n', /line 1, column "latitude": cannot stand beside/],
    ['id,latitude,name.x\na,1,2\n', /line 1, column "name.x": is not a known key/],
    ['id,latitude,constructor.x\na,1,2\n', /column "constructor.x": is not a known key/],
    ['id,latitude,Latitude\na,1,2\n', /column "latitude": is there twice/],
    ['id,latitude,alone\na,1,perhaps\n', /line 2, column "alone": must be true or false/],
    ['id,latitude\na,1\na,2\n', /line 3, column "id": is used by an earlier site/],
    ['id,latitude\na,1,5\n', /line 2: has 3 fields where the header has 2/],
    ['id,latitude\na,1\nTotal,1\n', /line 3: looks like a row of totals/],
    ['site,latitude\na,1\n', /sites.csv: has no header with a column "id"/],
    [
      Buffer.from('id,latitude,name\na,1,\xde\xe6\xed\xe0\xff\n', 'latin1'),
      /line 2, column "name": is in a legacy encoding/,
    ],
    [undefined, /sites.csv: does not exist/],
  ])('refusal %# names the place and the cause', (table, message) => expect(() => tabled(table)).toThrow(message));
});

describe('portfolios', () => {
  const SITES = `sites:
  - { id: a, latitude: 1, step: 10min, reach: 100min, timezone: Europe/Rome }
  - { id: b, latitude: 1, step: 15min, reach: 4h, timezone: Europe/Athens, plant: { dc_kw: 300 } }
  - { id: bare, latitude: 1, plant: null }
  - { id: made, latitude: 1, generated: true }
  - { id: hourly, latitude: 1, reach: 6h }
`;
  const portfolios = (list) => load(`${SITES}portfolios: [${list}]`).portfolios;

  test('take the step and the reach that their members share, and the zone of most capacity', () =>
    expect(portfolios('{ id: p, sites: [b, a] }, { id: q, name: Q, sites: [b, hourly], timezone: UTC }')).toMatchObject(
      [
        { name: 'p', step: 30 * MINUTE, reach: 90 * MINUTE, timezone: 'Europe/Athens', capacityKw: 400 },
        { name: 'Q', step: HOUR, reach: 4 * HOUR, timezone: 'UTC' },
      ],
    ));

  test.each([
    ['{ id: p, sites: [a, c] }', /portfolios\[0\].sites\[1\]: the config has no site "c"/],
    ['{ id: p, sites: [a, a] }', /sites\[1\]: site a is listed twice/],
    ['{ id: p, sites: [bare] }', /site bare has no plant/],
    ['{ id: p, sites: [a, made] }', /generated and real sites/],
    ['{ id: p, sites: [] }', /needs at least one site/],
    ['{ id: p, sites: [007] }', /sites\[0\]: must be text \(put it in quotes\)/],
    ['{ id: p, sites: [a] }, { id: p, sites: [b] }', /portfolios\[1\].id: is used by an earlier portfolio/],
  ])('refusal %# names the member', (list, message) => expect(() => portfolios(list)).toThrow(message));
});

test('retention must keep what catching up would read', () =>
  expect(() =>
    load('sites: [{ id: a, latitude: 1 }]\nschedule: { catch_up: 30d }\nretention: { step_forecasts: 45d }'),
  ).toThrow(/retention.step_forecasts: must be at least 63 days/));
