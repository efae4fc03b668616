import { beforeAll, expect, test } from 'vitest';
import { range } from '../../src/base/numbers.js';
import { DAY, HOUR } from '../../src/base/time.js';
import { withShortRecordShrunk } from '../../src/forecasting/features/short-record.js';
import { situationOf } from '../../src/forecasting/features/situation.js';
import { History } from '../../src/forecasting/history/history.js';
import { PoolRecord } from '../../src/forecasting/issuing/pooling.js';
import { readFeeds } from '../../src/sources/read-feeds.js';
import { smallSite, START } from '../support/small-site.js';

const NOW = START + 10 * HOUR;
const USUAL = 0.5;
const { site } = smallSite({ days: 1 });
let data;
beforeAll(async () => void (data = await readFeeds(site, 0, 0, '')));

function seenAfter(days) {
  const hours = data.hours.filter(({ time }) => time > NOW - days * DAY - 2 * HOUR);
  const plain = situationOf(new History(site, hours, data.frames).asOf(NOW), NOW + HOUR);
  return { plain, shrunk: withShortRecordShrunk(plain, () => USUAL) };
}

test("a pooled model sees the fleet's usual values on a site's first day, and the site's own after three weeks", () => {
  const first = seenAfter(0);
  expect(['station.site_mean', 'station.index', 'station.index_carried'].map(first.shrunk.get)).toEqual([
    USUAL,
    ...Array(2).fill(first.plain.get('station.index')),
  ]);
  const { plain, shrunk } = seenAfter(10);
  const share = (name) => (shrunk.get(name) - USUAL) / (plain.get(name) - USUAL);
  expect(['station.site_mean', 'station.site_clear'].map(share)).toEqual(Array(2).fill(expect.closeTo(0.74, 2)));
  expect(shrunk.get('station.index_fading')).not.toBe(plain.get('station.index_fading'));
  const grown = seenAfter(21);
  expect(grown.shrunk).toBe(grown.plain);
});

test("a new site's shade at a low sun is half learnt in 20 days, and leaves noon as it is", () => {
  const rows = range(20).flatMap((day) => [
    [START + day * DAY + 12 * HOUR, 800, 800],
    [START + day * DAY + 17 * HOUR, 100, 20],
  ]);
  const [validTime, pooled, observed] = range(3).map((column) => rows.map((row) => row[column]));
  const record = new PoolRecord({ validTime, pooled, observed, own: rows.map(() => NaN) }, range(rows.length));
  expect([12, 17, 5].map((hour) => record.newSiteFactorAt(START + hour * HOUR))).toEqual(
    [1, 0.6, 1].map((factor) => expect.closeTo(factor, 3)),
  );
});
