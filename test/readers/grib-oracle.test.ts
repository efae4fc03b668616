import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { HOUR } from '../../src/base/time.js';
import { readGribFile } from '../../src/nwp/formats/grib2/read-grib.js';
import { at, fileWith, scratch } from '../support/files.js';
import { gribMessage, lambertGrid, regularGrid } from '../support/grib-writer.js';
import { hasReference, reference } from '../support/reference.js';

const hasEcCodes = spawnSync('grib_get_data', ['-V']).error === undefined;
const SITE = { latitude: 40.05, longitude: -88.3 };
const MOST_POINTS_COMPARED = 300;

/** Points spread over the file's first field are where ecCodes puts them, and have its values. */
function expectAgreement(path, name) {
  const options = ['-w', 'count=1', '-m', 'NaN', '-F', '%.9g', '-L', '%.6f %.6f', path];
  const lines = execFileSync('grib_get_data', options, { encoding: 'utf8', maxBuffer: 2 ** 28 })
    .trim()
    .split('\n')
    .slice(1);
  const stride = Math.ceil(lines.length / MOST_POINTS_COMPARED);
  const theirs = lines
    .filter((_, i) => i % stride === 0 || i === lines.length - 1)
    .map((line) => line.trim().split(/\s+/).map(Number))
    .filter(([latitude]) => Math.abs(latitude) < 90);
  expect(theirs.length).toBeGreaterThan(50);
  const ours = readGribFile(
    path,
    theirs.map(([latitude, longitude]) => ({ latitude, longitude, points: 1 })),
  );
  theirs.forEach(([latitude, longitude, value], i) => {
    if (Number.isNaN(value)) return expect(ours[i].error).toMatch(/masked/);
    const [point] = ours[i].frames[0].points;
    expect([point.latitude, (point.longitude - longitude + 540) % 360, point.values[name]]).toEqual([
      expect.closeTo(latitude, 4),
      expect.closeTo(180, 4),
      expect.closeTo(value, 4),
    ]);
  });
}

describe.skipIf(!hasEcCodes && !process.env.CI)('beside ecCodes', () => {
  const values = (cell) => (cell % 13 === 5 ? NaN : 300 + ((cell * cell) % 97) / 4);
  const written = (field) =>
    fileWith(
      gribMessage({
        initTime: at('2024-06-01'),
        lead: HOUR,
        parameter: 'DSWRF',
        grid: regularGrid(SITE),
        values,
        ...field,
      }),
    );
  const cone = (options) => ({ grid: lambertGrid(SITE, { step: 50_000, columns: 11, rows: 9, ...options }) });

  test.each([
    ['simple packing and a bitmap', { packing: 'simple' }],
    ['complex packing', { packing: 'complex' }],
    ['two kinds of missing value', { packing: 'complex', missingKinds: 2 }],
    ['first differences', { order: 1 }],
    ['second differences', { order: 2, binary: 2 }],
    ['differences and a bitmap', { bitmap: true }],
    ...[64, 128, 192, 32].map((scan) => [`scanning mode ${scan}`, { grid: regularGrid(SITE, { scan, columns: 11 }) }]),
    ['a secant cone', cone({ parallels: [30, 60] })],
    ...[0, 2, 4, 5, 8].map((earth) => [`shape ${earth} of the earth`, cone({ earth })]),
    ['a stated radius', cone({ earth: 1, axes: [6_370_000, 0, 0] })],
    ['stated axes', cone({ earth: 7, axes: [0, 6_378_000, 6_357_000] })],
  ])('%s', (_, field) => expectAgreement(written(field), 'SWDOWN'));

  test.each(['grid_simple', 'grid_complex', 'grid_complex_spatial_differencing'])('its own %s', (packing) => {
    const path = join(scratch(), 'repacked');
    const plain = written({ packing: 'simple', values: (cell) => 100 + ((cell * cell) % 97) });
    execFileSync('grib_set', ['-r', '-s', `packingType=${packing}`, plain, path]);
    expectAgreement(path, 'SWDOWN');
  });

  test.skipIf(!hasReference).each([
    ['gfs_dswrf_avg24-27.grib2', 'SWDOWN'],
    ['rap_f01.grib2', 'TSK'],
  ])('all over %s', (file, name) => expectAgreement(reference('nwp', file), name));
});
