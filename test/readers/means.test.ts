import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { mean, range } from '../../src/base/numbers.js';
import { formatTime, HOUR } from '../../src/base/time.js';
import { readPointTable } from '../../src/nwp/formats/point-table.js';
import { withoutRunningMeans } from '../../src/nwp/means.js';
import { keepPossible } from '../../src/nwp/ranges.js';
import { at } from '../support/files.js';

const INIT = at('2024-06-14T00:00Z');
const over = (from, to, values) => ({
  initTime: INIT,
  validTime: INIT + to * HOUR,
  values: { ...values, MEAN_SPAN: (to - from) * 3600 },
});

describe('running means', () => {
  test('however the frames are split into files, the steps come back, and a further pass changes nothing', () => {
    const hours = fc.array(fc.record({ watts: fc.nat(1000), file: fc.nat(3) }), { minLength: 1, maxLength: 20 });
    fc.assert(
      fc.property(hours, fc.constantFrom(3, 6, 100), (run, window) => {
        const frames = run.map((_, i) => {
          const start = i - (i % window);
          return over(start, i + 1, { SWDOWN: mean(run.slice(start, i + 1).map(({ watts }) => watts)) });
        });
        const files = range(4).flatMap((file) => withoutRunningMeans(frames.filter((_, i) => run[i].file === file)));
        const steps = withoutRunningMeans(files);
        expect(steps.toSorted((a, b) => a.validTime - b.validTime)).toEqual(
          run.map(({ watts }, i) => over(i, i + 1, { SWDOWN: expect.closeTo(watts, 6) })),
        );
        expect(withoutRunningMeans(steps)).toEqual(steps);
      }),
      { seed: 1, numRuns: 300 },
    );
  });

  test('a missing frame lengthens the step, and one with nothing before it stays', () =>
    expect(withoutRunningMeans([over(0, 2, { SWDOWN: 100 }), over(0, 4, { SWDOWN: 200 })])).toEqual([
      over(0, 2, { SWDOWN: 100 }),
      over(2, 4, { SWDOWN: 300 }),
    ]));

  test('nothing is negative, other fields are kept, and a variable with no earlier part is left out', () => {
    const later = { ...over(0, 2, { SWDOWN: 49.9, SWDOWN_p2: 60, SWDDIF: 9, T2: 290 }), availableAt: 5 };
    expect(withoutRunningMeans([later, over(0, 1, { SWDOWN: 100, SWDOWN_p2: 100 })])[0]).toEqual({
      ...over(1, 2, { SWDOWN: 0, SWDOWN_p2: 20, T2: 290 }),
      availableAt: 5,
    });
  });

  test('other runs, instants and frames without GHI are not taken away', () => {
    const frames = [
      { ...over(0, 1, { SWDOWN: 100 }), initTime: INIT - HOUR },
      { initTime: INIT, validTime: INIT + HOUR, values: { SWDOWN: 100 } },
      over(0, 2, { SWDDIF: 50 }),
      over(0, 3, { SWDOWN: 200, SWDDIF: 50 }),
    ];
    expect(withoutRunningMeans(frames).slice(0, 3)).toEqual(frames.slice(0, 3));
    expect(withoutRunningMeans(frames)[3]).toEqual(frames[3]);
  });
});

describe("a point table's label", () => {
  const table = (hours, more = '', cell = '') =>
    `valid_time,init_time,SWDOWN${more}\n` +
    hours.map((hour) => `${formatTime(INIT + hour * HOUR)},${formatTime(INIT)},${hour}${cell}\n`).join('');
  const spansOf = (hours, label) =>
    readPointTable(table(hours), { label }).frames.map(({ validTime, values }) => {
      const end = (validTime - INIT) / HOUR;
      return `${end - values.MEAN_SPAN / 3600}-${end}`;
    });

  test.each([
    ['end', [1, 2, 3], '0-1 1-2 2-3'],
    ['start', [1, 2, 3], '1-2 2-3 3-4'],
    ['end', [1, 3, 5, 6, 9], '0-1 2-3 4-5 5-6 8-9'],
    ['end', [2, 3, 6, 9], '1-2 2-3 3-6 6-9'],
    ['start', [2, 3, 6, 9], '2-3 3-6 6-9 9-12'],
  ])('%s at hours %j', (label, hours, spans) => expect(spansOf(hours, label).join(' ')).toBe(spans));

  test('only radiation moves to the end of its step', () =>
    expect(readPointTable(table([1, 2], ',T2', ',290'), { label: 'start' }).frames.map(({ values }) => values)).toEqual(
      [{ T2: 290 }, { SWDOWN: 1, MEAN_SPAN: 3600, T2: 290 }, { SWDOWN: 2, MEAN_SPAN: 3600 }],
    ));

  test('one row needs its span in a column', () => {
    expect(() => spansOf([3], 'end')).toThrow(/only one time.*MEAN_SPAN/);
    expect(readPointTable(table([3], ',MEAN_SPAN', ',7200'), { label: 'start' }).frames).toEqual([
      over(3, 5, { SWDOWN: 3 }),
    ]);
    expect(() => readPointTable(table([3], ',MEAN_SPAN', ',-5'), {})).toThrow(/line 2: MEAN_SPAN is -5/);
  });
});

describe('the ranges', () => {
  const SITE = { latitude: 40, longitude: -4, elevation: 0 };
  const days = (from, to, SWDOWN) => range(4).map((day) => over(24 * day + from, 24 * day + to, { SWDOWN }));

  test('judge a mean by the sun of its whole span', () => {
    expect(keepPossible(days(2, 8, 1.2), SITE)).toEqual({ frames: days(2, 8, 1.2), notes: [] });
    expect(keepPossible(days(12, 20, 0.6), SITE)).toEqual({ frames: [], notes: [expect.stringMatching(/kW\/m²/)] });
  });

  test('drop the span with the radiation', () =>
    expect(keepPossible([over(0, 1, { SWDOWN: 1e6, T2: 290 })], SITE).frames[0].values).toEqual({ T2: 290 }));
});
