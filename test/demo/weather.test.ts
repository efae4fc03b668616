import { expect, test } from 'vitest';
import { correlation } from '../../src/base/numbers.js';
import { DAY, HOUR, MINUTE, timesBetween } from '../../src/base/time.js';
import { clouds } from '../../src/demo/weather.js';

test('generated clouds reach a site downwind later, and are not quite the same there', () => {
  const times = timesBetween(Date.UTC(2024, 4, 1), Date.UTC(2024, 4, 1) + 20 * DAY, 30 * MINUTE);
  const here = times.map((time) => clouds(time).low);
  const likeness = (lag) =>
    correlation(
      here,
      times.map((time) => clouds(time + lag, undefined, { delay: 2 * HOUR, own: 'east' }).low),
    );
  expect(likeness(2 * HOUR)).toBeGreaterThan(Math.max(likeness(0), likeness(4 * HOUR)));
  expect(likeness(2 * HOUR)).toBeLessThan(0.99);
});
