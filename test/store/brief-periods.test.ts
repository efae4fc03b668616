import fc from 'fast-check';
import { expect, test } from 'vitest';
import { range } from '../../src/base/numbers.js';
import { HOUR, MINUTE } from '../../src/base/time.js';
import { loadWithDetailFrom } from '../../src/store/measurements/brief-periods.js';
import { loadPeriods, savePeriods } from '../../src/store/measurements/periods.js';
import { deployment } from '../support/database.js';
import { smallSite, START } from '../support/small-site.js';

const COUNT = 12;
const KEPT = ['time', 'sampling', 'ghi', 'clearSky', 'powerKw', 'retractedAt', 'powerRetractedAt', 'downAt'];
const CHANGES = {
  plain: {},
  gap: { ghi: NaN, powerKw: NaN },
  frozen: { retractedAt: START + 40 * HOUR },
  meter: { powerRetractedAt: START + 41 * HOUR },
  down: { downAt: START + 42 * HOUR },
  resampled: { sampling: { label: 'instant', step: 5 * MINUTE, offset: 0 } },
};

const periodAt = (time, i) => ({
  ...{ time, sampling: { label: 'end', step: 5 * MINUTE, offset: 0 }, flags: 0, extras: { wind: i } },
  ...{ ghi: 100.5 + i, raw: 100 + i, clearSky: 800.25 - i, lastIndex: 0.5, spread: 0.1, retractedAt: Infinity },
  ...{ powerKw: 10 * i, powerLastIndex: 0.4, powerSpread: 0.2, powerRetractedAt: Infinity },
  ...{ downAt: Infinity, downSince: Infinity },
});

test.each([HOUR, 15 * MINUTE])('older periods of %d ms keep their means, sampling and retractions', async (step) => {
  const { db, query } = await deployment(smallSite().config);
  const kinds = fc.array(fc.constantFrom('plain', 'plain', 'absent', ...Object.keys(CHANGES)), {
    minLength: COUNT,
    maxLength: COUNT,
  });
  const span = { siteId: 'small', from: START, to: START + COUNT * step };
  const brief = (periods) => periods.map((period) => KEPT.map((name) => period[name]));
  await fc.assert(
    fc.asyncProperty(kinds, fc.integer({ min: -1, max: COUNT + 1 }), async (some, first) => {
      await query('delete from reefcast.station_hours; delete from reefcast.station_steps');
      const periods = range(COUNT).map((i) => ({ ...periodAt(START + i * step, i), ...CHANGES[some[i]] }));
      const present = periods.filter((_, i) => some[i] !== 'absent');
      await savePeriods(db, 'small', step, present);
      const detailFrom = START + first * step;
      const [loaded] = await loadWithDetailFrom(db, [span], detailFrom, step);
      expect(brief(loaded)).toEqual(brief(present));
      expect(loaded.filter(({ time }) => time >= detailFrom)).toEqual(
        await loadPeriods(db, 'small', Math.max(START, detailFrom), span.to, step),
      );
    }),
    { seed: 1, numRuns: 40 },
  );
});
