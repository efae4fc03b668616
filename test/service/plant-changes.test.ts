import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { issuePortfolios } from '../../pipelines/issuing/portfolios.js';
import { DAY, formatTime, HOUR, MINUTE } from '../../src/base/time.js';
import { parseConfig } from '../../src/config/config.js';
import { readFeeds } from '../../src/sources/read-feeds.js';
import { loadProductMarks } from '../../src/store/issues/issue-marks.js';
import { loadPeriods } from '../../src/store/measurements/periods.js';
import { prune } from '../../src/store/retention.js';
import { deployment, emptyDatabase } from '../support/database.js';
import { underSchedule } from '../support/scheduled.js';
import { PLANT, smallSite, START } from '../support/small-site.js';
import { editStation } from '../support/step-site.js';

const TEN = START + 10 * HOUR;
const DOUBLED = START - 5 * DAY;
const sized = (from, factor) => ({ from: formatTime(from), dc_kw: factor * PLANT.dc_kw, ac_kw: factor * PLANT.ac_kw });

test('a change that is entered late mends the days since, and one for tomorrow reaches the outlook at once', async () => {
  const files = smallSite({
    site: { plant: PLANT, station: { path: 'station.csv', column: 'none' } },
    top: { schedule: { backfill: '0h' }, portfolios: [{ id: 'all', sites: ['small'] }] },
  });
  editStation(files.station, ({ time, power }) => (time > DOUBLED ? { power: 2 * power } : {}));
  const database = await emptyDatabase();
  const { db, query } = database;
  const workWith = async (changes, now) => {
    const keys = parse(readFileSync(files.path, 'utf8'));
    keys.sites[0].plant.changes = changes;
    const live = underSchedule(await deployment(parseConfig(keys, files.folder), database));
    const stages = await live.work(now);
    await issuePortfolios(live.context(now, false), { atOnce: true });
    return { stages, site: live.config.sites[0] };
  };
  const hours = (from, to) => loadPeriods(db, 'small', from, to);
  const powerIn = (some) => some.map(({ time, powerKw, flags }) => [time, powerKw, flags]);
  const calibratedSince = async (site, now) => (await loadProductMarks(db, [site], now))[0].calibratedSince;

  await workWith(undefined, TEN + 5 * MINUTE);
  await prune(db, 'small', { samples: 14 * DAY }, TEN);
  const earlier = await hours(0, DOUBLED);
  expect((await hours(DOUBLED + HOUR, TEN)).some(({ flags }) => flags !== 0)).toBe(true);

  const entered = TEN + 10 * MINUTE;
  const late = await workWith([sized(DOUBLED, 2)], entered);
  const fromFiles = (await readFeeds(late.site, 0, 0, '')).hours.filter(({ time }) => time > DOUBLED && time <= TEN);
  expect(powerIn(await hours(DOUBLED + HOUR, TEN))).toEqual(powerIn(fromFiles));
  expect(await hours(0, DOUBLED)).toEqual(earlier);
  expect([late.stages.includes('train'), await calibratedSince(late.site, entered)]).toEqual([
    true,
    { ghi: 0, power: entered },
  ]);

  const outlook = () =>
    query(`select distinct on (valid_time) valid_time, power_kw, capacity_kw from reefcast.portfolio_outlooks
      where date_part('hour', valid_time at time zone 'UTC') = 12 order by valid_time, issue_time desc`);
  const [today, tomorrow] = await outlook();
  const ahead = await workWith([sized(DOUBLED, 2), sized(START + DAY, 3)], TEN + 15 * MINUTE);
  expect(await outlook()).toEqual([
    { ...today, capacity_kw: 8400 },
    { ...tomorrow, power_kw: expect.closeTo(1.5 * tomorrow.power_kw, 0), capacity_kw: 12_600 },
  ]);
  expect(ahead.stages).not.toContain('train');
  expect(await query('select capacity_kw from reefcast.portfolio_members where is_current')).toEqual([
    { capacity_kw: 8400 },
  ]);
  expect(await query('select * from reefcast.retirements')).toEqual([]);
});
