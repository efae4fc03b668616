import fc from 'fast-check';
import { expect, test } from 'vitest';
import { quantile } from '../../src/base/numbers.js';

test('a quantile is what sorting gives, with missing values last, and leaves its input as it was', () => {
  const value = fc.oneof(fc.integer({ min: -5, max: 5 }), fc.double({ min: -1e6, max: 1e6 }), fc.constant(NaN));
  const lists = fc.array(value, { minLength: 1, maxLength: 700, size: 'max' });
  fc.assert(
    fc.property(lists, fc.constantFrom(0, 0.1, 0.5, 0.8, 1), (values, level) => {
      const sorted = new Float64Array(values).sort();
      const position = level * (values.length - 1);
      const [below, above] = [Math.floor, Math.ceil].map((toPlace) => sorted[toPlace(position)]);
      expect(quantile(Object.freeze(values), level) + 0).toBe(below + (above - below) * (position % 1) + 0);
    }),
    { seed: 1 },
  );
  expect(quantile([], 0.5)).toBeNaN();
});
