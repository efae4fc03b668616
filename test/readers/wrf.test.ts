import { readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import * as h5wasm from 'h5wasm/node';
import { NetCDFReader } from 'netcdfjs';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../src/base/errors.js';
import { range } from '../../src/base/numbers.js';
import { HOUR } from '../../src/base/time.js';
import { writeNetcdf } from '../../src/demo/netcdf-writer.js';
import { generatedRun } from '../../src/demo/wrfout.js';
import { withNetcdf } from '../../src/nwp/netcdf/open.js';
import { readPointTable } from '../../src/nwp/formats/point-table.js';
import { readWrfout } from '../../src/nwp/formats/wrfout/read-wrfout.js';
import { atPressure } from '../../src/nwp/formats/wrfout/variables.js';
import { keepPossible } from '../../src/nwp/ranges.js';
import { at, scratch } from '../support/files.js';

const SITE = { latitude: 40, longitude: -4, elevation: 0 };
const INIT = at('2024-06-01T06:00Z');
const SURFACE = ['south_north', 'west_east'];

function written(change = (run) => run) {
  const path = join(scratch(), 'any name');
  writeNetcdf(path, change(generatedRun(SITE, INIT, 4)));
  return path;
}
const withVariables =
  (more, less = []) =>
  (run) => ({
    ...run,
    variables: Object.fromEntries(
      Object.entries({ ...run.variables, ...more }).filter(([name]) => !less.includes(name)),
    ),
  });
const surface = (value, attributes) => ({
  dimensions: SURFACE,
  attributes,
  values: (frame) => Float32Array.from(range(16), (cell) => value(frame, cell)),
});
const read = (path, site = SITE) =>
  withNetcdf(path, (file) => readWrfout(file, [{ ...site, points: 2, variables: [] }]));
const framesOf = async (path, site) => (await read(path, site)).sites[0].frames;

test('any slab of any classic version is what netcdfjs reads', async () => {
  const expected = new NetCDFReader(readFileSync(written((run) => ({ ...run, version: 1 }))))
    .getDataVariable('U')
    .flat();
  const shape = [4, 8, 4, 5];
  const slab = fc.tuple(
    ...shape.map((size) => fc.tuple(fc.nat(size - 1), fc.nat(size - 1)).map((ends) => ends.sort())),
  );
  for (const version of [1, 2, 5]) {
    await withNetcdf(
      written((run) => ({ ...run, version })),
      (file) =>
        fc.assert(
          fc.property(slab, (ends) => {
            const places = ends.reduce(
              (all, [from, to], axis) =>
                all.flatMap((place) => range(to - from + 1).map((i) => place * shape[axis] + from + i)),
              [0],
            );
            expect([
              ...file.variable('U').read(
                ends.map(([from]) => from),
                ends.map(([from, to]) => to - from + 1),
              ),
            ]).toEqual(places.map((place) => expected[place]));
          }),
          { seed: version },
        ),
    );
  }
});

test('a file cut anywhere gives only whole frames, or a message', async () => {
  const path = written();
  const [bytes, whole] = [readFileSync(path), await framesOf(path)];
  await fc.assert(
    fc.asyncProperty(fc.nat(bytes.length - 1), async (size) => {
      writeFileSync(path, bytes.subarray(0, size));
      const result = await read(path).catch((error) => error);
      if (result instanceof Error) return void expect(result).toBeInstanceOf(InputError);
      expect(result.shortfall).toMatch(/truncated or still being written: [1-3] of its 4 frames/);
      expect(result.sites[0].frames).toEqual(whole.slice(0, Math.min(3, result.sites[0].frames.length)));
    }),
    { seed: 1, numRuns: 150 },
  );
});

test.each([400, 2500, 4000])(
  '%d bytes that were reserved but not written are never read as zeros',
  async (unwritten) => {
    const path = written();
    const { size } = statSync(path);
    truncateSync(path, size - unwritten);
    truncateSync(path, size);
    expect(await read(path)).toMatchObject({
      sites: [{ frames: { length: 3 } }],
      shortfall: expect.stringMatching(/not filled in/),
    });
  },
);

test.each([
  ['minutes', 60],
  ['Hours', 1],
  ['secs', 3600],
])('valid times come from XTIME in %s where there is no Times', async (unit, hour) => {
  const xtime = {
    dimensions: [],
    attributes: { units: `${unit} since 2024-06-01 06:00:00` },
    values: (frame) => Float32Array.of(hour * frame),
  };
  expect(await framesOf(written(withVariables({ XTIME: xtime }, ['Times'])))).toEqual(await framesOf(written()));
});

test('or from a CF time coordinate', async () => {
  const time = {
    dimensions: [],
    attributes: { units: 'hours since 2024-06-01' },
    values: (frame) => Float32Array.of(6 + frame),
  };
  expect(await framesOf(written(withVariables({ Time: time }, ['Times', 'XTIME'])))).toEqual(await framesOf(written()));
});

describe('runs joined in one file', () => {
  const clock = (hours) => ({
    dimensions: [],
    attributes: { units: 'minutes since 2024-06-01 06:00:00' },
    values: (frame) => Float32Array.of(60 * hours[frame]),
  });
  const stamped = (hours, more) => written(withVariables({ XTIME: clock(hours), ...more }, ['Times']));

  test('are refused, whether they overlap, touch or follow', async () => {
    await expect(read(stamped([1, 2, 1, 2]))).rejects.toThrow(/times go back at frame 3/);
    const dawn = { SWDOWN: surface((frame) => (frame === 2 ? 0 : 300)) };
    await expect(read(stamped([1, 2, 2, 3], dawn))).rejects.toThrow(/08:00:00Z twice, with another SWDOWN/);
    await expect(read(written(withVariables({ XTIME: clock([1, 2, 0, 1]) })))).rejects.toThrow(/XTIME goes back/);
  });

  test("but a restart's repeated frame is not", async () => {
    const steady = { SWDOWN: surface(() => 300), ACSWDNB: surface(() => 1e6) };
    expect(await framesOf(stamped([1, 2, 2, 3], steady))).toHaveLength(4);
  });
});

test.each([[['south_north', 'west_east']], [['south_north']], [['west_east']]])(
  'a file that has lost the axes %j gives what the whole one does',
  async (lost) => {
    const [{ points }] = await framesOf(written());
    const cut = (run) => {
      const nearest = range(16).find((i) =>
        ['XLAT', 'XLONG'].every(
          (name, axis) => run.variables[name].values(0)[i] === [points[0].latitude, points[0].longitude][axis],
        ),
      );
      const cell = { south_north: nearest >> 2, west_east: nearest & 3 };
      const isKept = (_, i) => lost.every((axis) => cell[axis] === (axis === 'south_north' ? (i >> 2) & 3 : i & 3));
      const variables = Object.entries(run.variables)
        .filter(([name]) => !['U', 'V'].includes(name))
        .map(([name, variable]) => {
          if (!variable.dimensions.includes('west_east')) return [name, variable];
          const dimensions = variable.dimensions.filter((each) => !lost.includes(each));
          return [name, { ...variable, dimensions, values: (frame) => variable.values(frame).filter(isKept) }];
        });
      return { ...run, variables: Object.fromEntries(variables) };
    };
    const nearestOf = (frames) => frames.map((frame) => frame.points[0]);
    expect(nearestOf(await framesOf(written(cut)))).toEqual(
      nearestOf(await framesOf(written(withVariables({}, ['U', 'V'])))),
    );
  },
);

test('the nearest points are found across the date line, and a site outside is refused', async () => {
  const path = written(withVariables({ XLONG: surface((_, cell) => [179.93, 179.97, -179.99, -179.95][cell % 4]) }));
  const [{ points }] = await framesOf(path, { latitude: 40.012, longitude: 179.999 });
  expect(points.map(({ longitude }) => longitude.toFixed(2))).toEqual(['-179.99', '179.97']);
  expect((await read(path, { latitude: 40, longitude: 179.8 })).sites[0].error).toMatch(
    /outside the domain.* 11 km away/,
  );
});

test('a moving nest is searched frame by frame, and frames without the site are left out', async () => {
  const moving = {
    XLONG: surface((frame, cell) => -4 + 0.04 * ((cell % 4) - 2 + frame)),
    SWDOWN: surface((_, cell) => cell % 4),
  };
  expect((await framesOf(written(withVariables(moving)))).map(({ points }) => points[0].values.SWDOWN)).toEqual([
    2, 1, 0,
  ]);
});

test('the radiation bucket is added, and winds are turned to earth', async () => {
  const more = {
    ACSWDNB: surface(() => 5),
    I_ACSWDNB: surface((frame) => frame),
    COSALPHA: surface(() => 0),
    SINALPHA: surface(() => 1),
  };
  const path = written((run) => ({ ...withVariables(more)(run), attributes: { ...run.attributes, BUCKET_J: 1e9 } }));
  const [turned, plain] = [(await framesOf(path))[2].points[0].values, (await framesOf(written()))[2].points[0].values];
  expect(turned).toMatchObject({ ACSWDNB: 2e9 + 5, 'U@500': -plain['V@500'], 'V@500': plain['U@500'] });
});

test('levels are interpolated in pressure, and held for 25 hPa beyond the column', () => {
  expect([850, 830, 700, 50, 40].map((level) => atPressure([1, 2, 4], [820, 660, 70], level))).toEqual([
    NaN,
    1,
    1.75,
    4,
    NaN,
  ]);
});

describe('NetCDF-4', () => {
  async function packedFile() {
    await h5wasm.ready;
    const path = join(scratch(), 'packed');
    const file = new h5wasm.File(path, 'w');
    file.create_attribute('START_DATE', '2024-06-01_06:00:00');
    file.create_dataset({ name: 'Times', data: ['2024-06-01_07:00:00', '2024-06-01_08:00:00'] });
    file.create_dataset({ name: 'XLAT', data: Float32Array.of(40, 40, 40.1, 40.1), shape: [2, 2] });
    file.create_dataset({ name: 'XLONG', data: Float32Array.of(-4, -3.9, -4, -3.9), shape: [2, 2] });
    const packed = file.create_dataset({
      name: 'SWDOWN',
      data: Int16Array.of(100, -1, 0, 0, 300, 400, 0, 0),
      shape: [2, 2, 2],
      chunks: [1, 2, 2],
      compression: 'gzip',
    });
    for (const [name, value] of Object.entries({ scale_factor: 0.5, add_offset: 10, _FillValue: -1 }))
      packed.create_attribute(name, value);
    file.close();
    return path;
  }

  test('packed, deflated values are unpacked, and fill values are missing', async () => {
    const frames = await framesOf(await packedFile());
    expect(
      frames.map(({ initTime, validTime, points }) => [
        initTime,
        validTime,
        ...points.map(({ values }) => values.SWDOWN),
      ]),
    ).toEqual([
      [INIT, INIT + HOUR, 60, NaN],
      [INIT, INIT + 2 * HOUR, 160, 210],
    ]);
  });

  test('a truncated file says so', async () => {
    const path = await packedFile();
    truncateSync(path, statSync(path).size - 50);
    await expect(read(path)).rejects.toThrow(/truncated/);
  });
});

describe('point tables', () => {
  const frames = [
    { initTime: at('2024-06-13'), validTime: at('2024-06-13T10:00Z'), values: { SWDOWN: 1012.5, 'U@850': -3 } },
  ];

  test.each([
    'valid_time,init_time,SWDOWN,U@850,gap\n2024-06-13T10:00:00Z,2024-06-13T00:00:00Z,1012.5,-3,\n',
    'valid_time,init_time,SWDOWN,U@850\n,,W m-2,m/s\n2024-06-13T10:00Z,2024-06-13,1012.5,-3\n',
    'valid_time,init_time,SWDOWN,U@850\n,,Wh/m2,m/s\n2024-06-13T10:00Z,2024-06-13,1012.5,-3\n',
    'WRF at the plant\nU@850;Init_Time;Valid_Time;swdown\n-3;13.06.2024;13.06.2024 10:00;1.012,5\n',
    'valid_time\tinit_time\tSWDOWN\tU@850\n2024-06-13_10:00:00\t2024-06-13 02:00+02:00\t1.0125e3\t-3\n',
  ])('form %#', (text) => expect(readPointTable(text, {}).frames).toEqual(frames));

  test.each([
    ['valid_time,init_time,sun\n2024-06-13T10:00Z,2024-06-13T00:00Z,1\n', /no column "SWDOWN"/],
    ['valid_time,init_time,SWDOWN\n,,J/cm2\n2024-06-13T10:00Z,2024-06-13,290\n', /SWDOWN is in "J\/cm2"/],
    ['valid_time,init_time,SWDOWN\n,,[kJ m-2]\n2024-06-13T10:00Z,2024-06-13,1500\n', /SWDOWN is in "kJ m-2"/],
    [
      'valid_time,init_time,SWDOWN\n2024-06-13T10:00Z,2024-06-14T00:00Z,1\n',
      /line 2: valid_time .* is before init_time/,
    ],
    ['valid_time,init_time,SWDOWN\n2024-06-13T10:00Z,2024-06-13T00:00Z,3600000\n', /line 2: .* cannot be W\/m²/],
    [
      'valid_time,init_time,SWDOWN\n2024-06-13T10:00Z,2024-06-13T00:00Z,1\n2024-06-13T10:00Z,2024-06-13T00:00Z,2\n',
      /line 3: repeats the times of line 2/,
    ],
  ])('refusal %#', (text, message) => expect(() => readPointTable(text, {})).toThrow(message));
});

describe('the run of a file that starts after its simulation', () => {
  const sunny = surface(() => 300);
  test.each([
    ['a cycle, by its dark opening frame', '2024-05-31_06', '2024-06-01_06', {}, '2024-06-01T06:00Z'],
    ['a restart, which has no opening frame', '2024-05-31_06', '2024-06-01_05', {}, '2024-05-31T06:00Z'],
    ['a restart that opens with radiation', '2024-05-31_06', '2024-06-01_06', { SWDOWN: sunny }, '2024-05-31T06:00Z'],
    ['a restart that opens with a sum', '2024-05-31_06', '2024-06-01_06', { ACSWDNB: sunny }, '2024-05-31T06:00Z'],
    ['a cycle made of restarts', '2024-04-01_06', '2024-06-01_06', { SWDOWN: sunny }, '2024-06-01T06:00Z'],
    ['in doubt, the later', '2024-05-31_06', '2024-06-01_00', {}, '2024-06-01T00:00Z'],
  ])('%s', async (_, simulation, start, more, expected) => {
    const attributes = { SIMULATION_START_DATE: `${simulation}:00:00`, START_DATE: `${start}:00:00` };
    const [{ initTime }] = await framesOf(written((run) => ({ ...withVariables(more)(run), attributes })));
    expect(initTime).toBe(at(expected));
  });
});

describe('impossible values', () => {
  const run = (valuesAt) =>
    range(40).map((i) => ({ initTime: INIT, validTime: INIT + (i + 1) * HOUR, values: { idle: 1, ...valuesAt(i) } }));

  test.each([
    ['T2', (i) => i - 5, /^T2 is -5 at 2024-06-01T07:00:00Z in the run of 2024-06-01T06:00:00Z.* cannot be K .*°C/],
    ['TK@850_p2', () => 12, /^TK@850_p2 is 12 .*°C/],
    ['PSFC', () => 953, /hPa/],
    ['QVAPOR@sfc', () => 8, /g\/kg/],
    ['CLDFRA@500', (i) => (i % 2) * 60, /is it in %/],
    ['OLR', () => -250, /opposite sign/],
    ['SWDOWN_p3', (i) => i * 1e5, /J\/m²/],
    ['SWDOWN', (i) => i / 40, /kW\/m²/],
  ])('%s in another unit is left out whole', (name, value, message) => {
    expect(
      keepPossible(
        run((i) => ({ [name]: value(i) })),
        SITE,
      ),
    ).toEqual({ frames: run(() => ({})), notes: [expect.stringMatching(message)] });
  });

  test('a stray one goes alone', () => {
    expect(
      keepPossible(
        run((i) => ({ T2: i === 3 ? 1e20 : 290 })),
        SITE,
      ),
    ).toEqual({
      frames: run((i) => (i === 3 ? {} : { T2: 290 })),
      notes: [expect.stringMatching(/T10:00:00Z.*missing value/)],
    });
  });

  test('polar twilight is not taken for kW/m²', () => {
    expect(
      keepPossible(
        run(() => ({ SWDOWN: 0.4 })),
        { ...SITE, latitude: -68 },
      ).notes,
    ).toEqual([]);
  });
});
