import { expect, test } from 'vitest';
import { erbs, facingOf, hayDavies, pvwattsAc, pvwattsDc, trackerPlane } from '../../src/solar/plant-power.js';
import { cos } from '../../src/solar/position.js';

// The expected values are those that pvlib publishes in its test suite.
const sun = (zenith, azimuth, extraterrestrial) => ({ cosZenith: cos(zenith), azimuth, extraterrestrial });

test.each([
  [50, 85, 1413.98, 96.72, 41.57],
  [1000, 10, 1413.98, 794.21, 217.86],
  [1000, 10, 1321.8, 842.0, 170.79],
])('Erbs splits %d W/m² at zenith %d°', (ghi, zenith, extraterrestrial, dni, dhi) => {
  const light = erbs(ghi, sun(zenith, 180, extraterrestrial));
  expect(light.dni).toBeCloseTo(dni, 1);
  expect(light.dhi).toBeCloseTo(dhi, 1);
});

test.each([
  [316.1949056, 40.46149818, 82.85457044, 66.71410338, 27.1775],
  [939.95469881, 118.45831879, 10.56413562, 144.76567754, 102.9949],
  [646.22886049, 62.03376265, 72.41687122, 287.04104128, 33.1909],
])('Hay-Davies with DNI %d', (dni, dhi, zenith, azimuth, expected) => {
  const then = sun(zenith, azimuth, 1321.1655834833093);
  expect(hayDavies({ dni, dhi }, facingOf({ tilt: 40, azimuth: 180 }, then), then)).toBeCloseTo(expected, 3);
});

test('PVWatts', () => {
  expect(pvwattsDc(900, 30, 100, -0.003)).toBeCloseTo(88.65, 6);
  // pvlib's example is for 95% nominal efficiency and a DC limit of 100; the curve scales with the efficiency.
  expect((pvwattsAc(90, 96) * 0.95) / 0.96).toBeCloseTo(85.58556604752516, 6);
  expect([pvwattsAc(200, 96), pvwattsAc(0, 96), pvwattsAc(0.1, 96)]).toEqual([96, 0, 0]);
});

test('a tracker follows the sun, stops at its limit and backtracks', () => {
  const tracker = { maxAngle: 90, backtrack: false, groundCover: 2 / 7 };
  expect(trackerPlane(tracker, sun(80, 90, 1361))).toEqual({ tilt: expect.closeTo(80, 6), azimuth: 90 });
  expect(trackerPlane({ ...tracker, backtrack: true }, sun(80, 90, 1361)).tilt).toBeCloseTo(27.42833, 4);
  expect(trackerPlane({ ...tracker, maxAngle: 45 }, sun(60, 270, 1361))).toEqual({ tilt: 45, azimuth: 270 });
});
