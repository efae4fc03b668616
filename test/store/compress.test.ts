import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compress, decompress } from '../../src/store/models/compress.js';

test("a model's parameters come back as JSON would give them", () => {
  const weight = fc.integer({ min: -2e9, max: 2e9 }).map((whole) => whole / 1e7);
  const parameters = fc.record({
    outputs: fc.array(fc.array(weight)),
    means: fc.array(fc.double()),
    other: fc.jsonValue(),
  });
  fc.assert(
    fc.property(parameters, (given) => {
      expect(JSON.stringify(decompress(compress(given)))).toBe(JSON.stringify(given));
    }),
    { seed: 21 },
  );
});
