import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { MIGRATIONS } from '../../migrations/index.js';
import { digest } from '../../src/base/digest.js';
import { HOUR } from '../../src/base/time.js';
import { History } from '../../src/forecasting/history/history.js';
import { estimate } from '../../src/forecasting/training/model.js';
import { situationOf } from '../../src/forecasting/features/situation.js';
import { loadRegressor } from '../../src/regressors/fitted.js';
import { readFeeds } from '../../src/sources/read-feeds.js';
import { smallSite } from '../support/small-site.js';

// If one of these fails, the change would break what users have stored. Do not update the expected values.
const stored = JSON.parse(readFileSync(new URL('0.1.0.json', import.meta.url), 'utf8'));

test('released migrations are unchanged', () => {
  expect(
    Object.entries(MIGRATIONS)
      .slice(0, 3)
      .map(([name, sql]) => `${name} ${digest(sql)}`),
  ).toMatchInlineSnapshot(`
    [
      "0001-inputs bdd352e22b3fdbee971371ef",
      "0002-forecasts 375f9a9c43bbbc533b06cb4f",
      "0003-operations 8ac9389e9c1c53abfbb605a0",
    ]
  `);
});

test.each(stored.regressors)('a stored $fitted.regressor predicts what it did', ({ fitted, inputs, output }) => {
  expect(loadRegressor(fitted)(inputs)).toBeCloseTo(output, 7);
});

test.each(stored.cases)(
  'a stored model sees the same features, and gives the same forecast and band',
  async (expected) => {
    const { site } = smallSite();
    const { hours, frames } = await readFeeds(site, 0, 0, '');
    const situation = situationOf(
      new History(site, hours, frames).asOf(expected.issueTime),
      expected.issueTime + 2 * HOUR,
    );
    expect(stored.model.features.map(situation.get)).toEqual(expected.inputs.map((value) => expect.closeTo(value, 7)));
    const { value: ghi, ...widths } = estimate({ target: 'ghi', step: HOUR, ...stored.model }, situation);
    expect({ ghi, ...widths }).toEqual(expected.estimate);
  },
);
