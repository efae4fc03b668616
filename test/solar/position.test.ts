import { expect, test } from 'vitest';
import { HOUR, MINUTE } from '../../src/base/time.js';
import { clearSkyAt, clearSkyOver, hourInstants, wholePeriod } from '../../src/solar/clear-sky.js';
import { apparentZenith, sunAt } from '../../src/solar/position.js';
import { at } from '../support/files.js';

const GOLDEN = { latitude: 39.742476, longitude: -105.1786, elevation: 1830.14 };

test('the sun is where Reda and Andreas (NREL/TP-560-34302) have it', () => {
  const sun = sunAt(GOLDEN, at('2003-10-17T12:30:30-07:00'));
  expect(Math.abs(apparentZenith(sun, 820, 11) - 50.111622)).toBeLessThan(0.02);
  expect(Math.abs(sun.azimuth - 194.340241)).toBeLessThan(0.02);
  expect(sun.extraterrestrial).toBeCloseTo(1361 / 0.9965423 ** 2, 0);
});

test('the southern noon sun is in the north, and the polar night is dark', () => {
  const { azimuth } = sunAt({ latitude: -34, longitude: 0, elevation: 0 }, at('2024-06-21T11:50Z'));
  expect(azimuth).toBeLessThan(5);
  expect(clearSkyAt({ latitude: 80, longitude: 0, elevation: 0 }, at('2024-12-21T12:00Z'))).toBe(0);
});

test("an hour's clear sky follows the station's own sampling", () => {
  const hour = at('2024-03-20T14:00Z');
  const minutes = (sampling) => hourInstants(hour, sampling).map((time) => (time - hour) / MINUTE);
  expect(minutes({ label: 'instant', step: 15 * MINUTE, offset: 0 })).toEqual([-45, -30, -15, 0]);
  expect(minutes({ label: 'start', step: 10 * MINUTE, offset: 0 })).toEqual([-55, -45, -35, -25, -15, -5]);
  expect(minutes({ label: 'end', step: HOUR, offset: 30 * MINUTE })).toEqual([-85, -75, -65, -55, -45, -35]);
  const dawn = (sampling) => clearSkyOver(GOLDEN, hourInstants(hour, sampling));
  expect(dawn({ label: 'instant', step: HOUR, offset: 0 })).toBeGreaterThan(2 * dawn(wholePeriod(60 * MINUTE)));
});
