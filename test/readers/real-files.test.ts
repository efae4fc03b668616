import { describe, expect, test } from 'vitest';
import { groupBy } from '../../src/base/collections.js';
import { range } from '../../src/base/numbers.js';
import { loadConfig } from '../../src/config/config.js';
import { withNetcdf } from '../../src/nwp/netcdf/open.js';
import { readWrfout } from '../../src/nwp/formats/wrfout/read-wrfout.js';
import { cli } from '../support/cli-session.js';
import { csvRows, readCsv } from '../support/files.js';
import { hasReference, reference } from '../support/reference.js';

const inspectWrf = (file, lat, lon) => cli(['inspect', 'wrf', reference('wrf', file), '--lat', lat, '--lon', lon]);
const inspectStation = (file, options, folder = 'stations') =>
  cli([
    'inspect',
    'station',
    reference(folder, file),
    ...options.match(/'[^']*'|\S+/g).map((word) => word.replaceAll("'", '')),
  ]);

describe.skipIf(!hasReference)('real WRF files', () => {
  test('every row of expected-wrf.csv', async () => {
    const cases = groupBy(readCsv(reference('wrf/expected-wrf.csv')), ({ file, lat, lon }) => [file, lat, lon].join());
    expect(cases.size).toBe(6);
    for (const [key, expected] of cases) {
      const nameOf = (row) => [row.valid_time, row.point, row.variable].join();
      const { stdout, stderr } = await inspectWrf(...key.split(','));
      expect(stderr).not.toMatch(/cannot be/);
      const found = new Map(csvRows(stdout).map((row) => [nameOf(row), row.value]));
      const matches = ({ value }, ours) =>
        value === '' || ours === '' ? value === ours : Math.abs(ours - value) <= 1e-4 * Math.abs(value);
      expect(
        expected.filter((row) => !matches(row, found.get(nameOf(row)))),
        key,
      ).toEqual([]);
    }
  });

  /** Our values at a cell's own centre, and another file's column there. */
  async function beside(file, other, name, row, column) {
    const ours = await withNetcdf(reference('wrf', file), (netcdf) => {
      const [latitude, longitude] = ['XLAT', 'XLONG'].map(
        (each) => netcdf.variable(each).read([0, row, column], [1, 1, 1])[0],
      );
      return readWrfout(netcdf, [{ latitude, longitude, points: 1, variables: [] }]).sites[0].frames[0].points[0]
        .values;
    });
    const theirs = await withNetcdf(reference('wrf', other), (netcdf) =>
      name.map((each) => {
        const { shape, read } = netcdf.variable(each);
        const start = shape.length === 2 ? [0, 0] : [...range(shape.length - 2).fill(0), row, column];
        return [
          ...read(start, shape.length === 2 ? [1, shape[1]] : [...range(shape.length - 3).fill(1), shape.at(-3), 1, 1]),
        ];
      }),
    );
    return [ours, ...theirs];
  }

  test("WRF's own pressure levels agree", async () => {
    const [ours, levels, kelvin, speed] = await beside(
      'raider_wrfout_d01_2010-06-25.nc',
      'raider_wrfplev_d01_2010-06-25.nc',
      ['P_PL', 'T_PL', 'S_PL'],
      12,
      10,
    );
    const shared = [850, 700, 500, 400, 300].filter((level) => levels.includes(100 * level));
    expect(shared.length).toBeGreaterThanOrEqual(3);
    for (const level of shared) {
      const k = levels.indexOf(100 * level);
      expect(Math.abs(ours[`TK@${level}`] - kelvin[k])).toBeLessThan(0.3);
      // Speed is the same whichever way the axes point.
      expect(Math.abs(Math.hypot(ours[`U@${level}`], ours[`V@${level}`]) - speed[k])).toBeLessThan(0.3);
    }
  });

  test('wrf-python agrees at the lowest level', async () => {
    const [ours, ...theirs] = await beside(
      'wrfpython_ci_test_file.nc',
      'wrfpython_ci_result_file.nc',
      ['tk', 'ua', 'va', 'wa'],
      20,
      30,
    );
    expect(['TK', 'U', 'V', 'W'].map((name) => ours[`${name}@sfc`])).toEqual(
      theirs.map(([lowest]) => expect.closeTo(lowest, 3)),
    );
  });

  test('subsets give what they have, and say what they lack', async () => {
    const place = async (file) =>
      withNetcdf(reference('wrf', file), (netcdf) =>
        ['XLAT', 'XLONG']
          .map((name) => netcdf.variable(name))
          .map(({ shape, read }) =>
            String(
              read(
                [0, 4, 4].slice(-shape.length),
                shape.map(() => 1),
              )[0],
            ),
          ),
      );
    const sup3r = await inspectWrf(
      'sup3r_test_wrf_2014-10-01_01_00_00',
      ...(await place('sup3r_test_wrf_2014-10-01_01_00_00')),
    );
    expect(csvRows(sup3r.stdout).find(({ variable }) => variable === 'SWDDNI')).toMatchObject({
      init_time: '2014-09-29T00:00:00Z',
      valid_time: '2014-10-01T01:00:00Z',
    });
    const smrf = await inspectWrf('smrf_WRF_test.nc', ...(await place('smrf_WRF_test.nc')));
    expect(csvRows(smrf.stdout).at(-1)).toMatchObject({ init_time: '', valid_time: '2015-03-05T06:00:00Z' });
    expect(smrf.stderr).toMatch(/no SIMULATION_START_DATE[^]*no SWDOWN/);
    expect(await inspectWrf('thredds_WrfTimesStrUnderscore.nc', '0', '0')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^error: .*nothing to forecast from\n$/),
    });
  });
});

describe.skipIf(!hasReference)('real station files', () => {
  test('every row of expected-hourly.csv, with no false alarm', async () => {
    const cases = groupBy(readCsv(reference('stations/expected-hourly.csv')), ({ file }) => file);
    expect(cases.size).toBe(5);
    for (const [file, expected] of cases) {
      const { stdout, stderr } = await inspectStation(file, expected[0].options);
      const found = new Map(csvRows(stdout).map(({ time, ghi }) => [time, parseFloat(ghi)]));
      expect(
        expected.filter(({ time, ghi }) => !(Math.abs(found.get(time) - ghi) <= 1)),
        file,
      ).toEqual([]);
      expect(stderr).not.toMatch(/warning/);
    }
  });

  test.each([
    ['abq19056.dat', '--lat 35.04 --lon -106.62', /format SOLRAD/],
    ['msn19056.dat', '--lat 43.07 --lon -89.41', /format SOLRAD/],
    [
      'midc_raw_short_header_20191115.txt',
      '--lat 26.3 --lon -98.17',
      /format MIDC, column "Global Horizontal .* UTC-6/,
    ],
    [
      'COMPASS_GCW_W_431_ClimaVue50_15min_20221109000057.dat',
      '--lat 38.87 --lon -76.55 --timezone UTC-5 --column SlrFD_W_Avg',
      /TOA5[^]*dead sensor/,
    ],
  ])('%s', async (file, options, detected) =>
    expect(await inspectStation(file, options)).toMatchObject({ code: 0, stderr: expect.stringMatching(detected) }),
  );
});

describe.skipIf(!hasReference)('awkward station files', () => {
  const inspect = (file, options) => inspectStation(file, options, 'awkward');

  test('every row of expected-hourly.csv is right, or fairly asked for', async () => {
    const cases = groupBy(readCsv(reference('awkward/expected-hourly.csv')), ({ file }) => file);
    const asked = [];
    for (const [file, expected] of cases) {
      const [{ options, may_ask: flag }] = expected;
      const { code, stdout, stderr } = await inspect(file, options);
      if (code !== 0 && flag && stderr.includes(`(--${flag})`)) {
        asked.push(file);
        continue;
      }
      const found = new Map(csvRows(stdout).map(({ time, ghi }) => [time, parseFloat(ghi)]));
      const wrong = expected.filter(({ time, ghi }) => !(Math.abs(found.get(time) - ghi) <= 1));
      expect(wrong, stderr).toEqual([]);
    }
    expect([cases.size, asked]).toEqual([39, ['unit-running-total.csv']]);
  });

  test.each([
    ['Irradiance', 951.85],
    ["'Daily global irradiation'", 951.85],
  ])('unit-running-total.csv gives the same by %s', async (column, ghi) => {
    const options = `--lat 39.88 --lon -4.05 --timezone Europe/Madrid --column ${column}`;
    const rows = csvRows((await inspect('unit-running-total.csv', options)).stdout);
    expect(Math.abs(rows.find(({ time }) => time === '2024-06-14T13:00:00Z').ghi - ghi)).toBeLessThan(1);
  });

  test("MIDC's accumulated column gives the hours of its irradiance", async () => {
    const options = "--lat 39.9106 --lon -105.2347 --column 'Global PSP (Accumulated)'";
    const rows = csvRows((await inspectStation('midc_20181014.txt', options)).stdout);
    expect(Math.abs(rows.find(({ time }) => time === '2018-10-14T21:00:00Z').ghi - 599.87)).toBeLessThan(1);
  });

  test('lux is refused, and volts need a calibration', async () => {
    expect((await inspect('unit-lux.csv', '--lat 39.88 --lon -4.05')).stderr).toMatch(/^error: .*not irradiance/);
    const place = '--lat 70 --lon -45 --timezone UTC';
    expect((await inspect('toa5-volts.dat', place)).stderr).toMatch(/^error: .*--calibration/);
    const rowsBy = async (factor) =>
      csvRows((await inspect('toa5-volts.dat', `${place} --calibration ${factor}`)).stdout);
    const logged = await rowsBy(1);
    const calibrated = await rowsBy(10 / 14.7);
    expect(calibrated[11].raw / logged[11].raw).toBeCloseTo(10 / 14.7, 4);
  });

  test('a config in a Cyrillic code page is refused for it', () =>
    expect(() => loadConfig(reference('awkward/config-cp1251.yaml'))).toThrow(/line 3: .*encoding.*UTF-8/));
});
