import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DAY, MINUTE } from '../../src/base/time.js';
import { clearSkyAt, DAYLIGHT } from '../../src/solar/clear-sky.js';
import { BRIGHT, sunSpans, touches } from '../../src/solar/daylight.js';

test('the spans of the sun agree with the clear sky, at any place and season', () => {
  const degrees = (most) => fc.integer({ min: -most, max: most });
  const minutes = fc.integer({ min: 0, max: (365 * DAY) / MINUTE });
  const property = fc.property(degrees(90), degrees(180), minutes, (latitude, longitude, minute) => {
    const place = { latitude, longitude, elevation: 0 };
    const time = Date.UTC(2024, 0) + minute * MINUTE;
    const within = { from: time - DAY, to: time + DAY };
    const light = clearSkyAt(place, time);
    if (light > 1) expect(touches(sunSpans(place, within), time - 1, time + 1)).toBe(true);
    if (Math.abs(light - DAYLIGHT) > 4)
      expect(touches(sunSpans(place, within, BRIGHT), time - 1, time + 1)).toBe(light > DAYLIGHT);
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});
