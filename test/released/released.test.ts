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

const RELEASED_MIGRATIONS = {
  '0001-inputs': 'bdd352e22b3fdbee971371ef',
  '0002-forecasts': '375f9a9c43bbbc533b06cb4f',
  '0003-operations': '8ac9389e9c1c53abfbb605a0',
  '0004-ingest': '3a709253413ca563cb4a8152',
  '0005-issuing': '24a66caeab57fad05999e1f2',
  '0006-alerts': 'bf39a26cbe52e41da618b573',
  '0007-health': '38864ae2b2e1ed982a48678e',
  '0008-steps': '798383ce18cb0068c259c7b2',
  '0009-feeds': 'c94dfdaaa22abbd1cd27607a',
  '0010-fleet': '146a2a934ad7f145de95a69c',
  '0011-portfolios': '2168a4024e68b3def82d7814',
  '0012-retention': '63a894c112ff402f7f8e3df6',
  '0013-service': '9ddee83081b5272850a6c8a0',
  '0014-brief-periods': 'a8e13785df09b2788affd9d0',
};

test('released migrations are unchanged, and come before all others', () => {
  const released = Object.entries(RELEASED_MIGRATIONS);
  const digests = Object.entries(MIGRATIONS).map(([name, sql]) => [name, digest(sql)]);
  expect(digests.slice(0, released.length)).toEqual(released);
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
