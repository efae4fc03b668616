import { expect, test } from 'vitest';
import { sum } from '../../src/base/numbers.js';
import { HOUR } from '../../src/base/time.js';
import { History } from '../../src/forecasting/history/history.js';
import { Composer } from '../../src/forecasting/issuing/compose.js';
import { solarHour } from '../../src/solar/position.js';
import { readFeeds } from '../../src/sources/read-feeds.js';
import { pastOf } from '../support/past.js';
import { PLANT, smallSite, START } from '../support/small-site.js';
import { editStation } from '../support/step-site.js';

const isShaded = (time) => solarHour(-4.05, time) > 15;
const none = () => Promise.resolve(undefined);

/** The late afternoons' power in an outlook of a site with no models, where each instrument keeps a share of the light. */
async function lateKw(shares) {
  const { site, station } = smallSite({ days: 2, site: { plant: PLANT } });
  editStation(station, ({ time, ghi, power }) =>
    isShaded(time) ? { ghi: shares.ghi * ghi, power: shares.power * power } : {},
  );
  const { hours, frames } = await readFeeds(site, 0, 0, '');
  const archive = { models: { own: none, pooled: none }, past: () => Promise.resolve(pastOf([])) };
  const { outlook } = await new Composer(new History(site, hours, frames)).daysAhead(START + 7 * HOUR, archive);
  return sum(outlook.periods.filter(({ validTime }) => isShaded(validTime - HOUR)).map(({ powerKw }) => powerKw));
}

test("a pyranometer's own shade does not raise the power, and the plant's shade still lowers it", async () => {
  const open = await lateKw({ ghi: 1, power: 1 });
  expect((await lateKw({ ghi: 0.3, power: 1 })) / open).toBeCloseTo(1, 0.7);
  expect((await lateKw({ ghi: 1, power: 0.4 })) / open).toBeLessThan(0.5);
});
