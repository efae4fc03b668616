import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { backtestFleet } from '../../pipelines/offline/backtest.js';
import { historiesOf } from '../../pipelines/offline/histories.js';
import { range, rootMeanSquare } from '../../src/base/numbers.js';
import { DAY, HOUR, MINUTE } from '../../src/base/time.js';
import { byItself } from '../../src/config/config.js';
import { fleetOf, neighboursIn } from '../../src/config/fleet.js';
import { situationOf } from '../../src/forecasting/features/situation.js';
import { PoolRecord } from '../../src/forecasting/issuing/pooling.js';
import { isScored } from '../../src/forecasting/scoring/scores.js';
import { distance } from '../../src/nwp/nearest.js';
import { readFeeds } from '../../src/sources/read-feeds.js';
import { METERED, scaledAfter, since, smallFleet, until } from '../support/small-fleet.js';
import { START } from '../support/small-site.js';

const WEEKLY = { schedule: { train: '0 1 * * 1' } };

async function loaded(options) {
  const { config } = smallFleet({ top: WEEKLY, ...options });
  return Promise.all(config.sites.map(async (site) => ({ site, data: await readFeeds(site, 0, 0, '') })));
}

/** The easternmost site, which the clouds reach last. */
async function east(options = {}, { alone = false, days = 8 } = {}) {
  const fleet = await loaded({ days: days + 1, ...options });
  const { site, data } = fleet.at(-1);
  const period = { from: START, to: START + days * DAY, withoutOutlook: true };
  const [result] = await backtestFleet([{ site: alone ? byItself(site) : site, data }], fleet, period);
  return result;
}

const rmse = ({ forecasts }) => rootMeanSquare(forecasts.filter(isScored).map(({ ghi, observed }) => ghi - observed));
const methodsOf = (rows, field = 'method') => [...new Set(rows.map((row) => row[field]))].sort();

describe('on generated clouds that travel', () => {
  let together, alone;
  beforeAll(async () => {
    together = await east({ site: METERED });
    alone = await east({ site: METERED }, { alone: true });
  });

  test('the search takes up the neighbours, for GHI and for power, and both gain', () => {
    for (const target of ['ghi', 'power']) {
      const isOfNeighbours = ({ features }) => features.some((name) => /^(near|far)\./.test(name));
      const first = (set) => set.target === target && set.inputs === 'both' && set.horizon === 1;
      expect(isOfNeighbours(together.sets.find(first))).toBe(true);
      expect(alone.sets.some(isOfNeighbours)).toBe(false);
    }
    const powerRmse = ({ forecasts }) =>
      rootMeanSquare(forecasts.filter(isScored).map(({ powerKw, observedPowerKw }) => powerKw - observedPowerKw));
    expect(rmse(together)).toBeLessThan(0.9 * rmse(alone));
    expect(powerRmse(together)).toBeLessThan(0.9 * powerRmse(alone));
    expect(methodsOf(together.forecasts)).toEqual(['full']);
  });

  test('a site that is kept to itself issues what it would with no other in the config', async () => {
    const kept = await east({ site: METERED, keys: { east: { alone: true } } }, { days: 0.5 });
    const only = await east({ site: METERED, ids: ['east'] }, { days: 0.5 });
    expect(kept.forecasts).toEqual(only.forecasts);
    expect(kept.forecasts).toEqual(alone.forecasts.slice(0, kept.forecasts.length));
  });

  test.each([
    ['reads half', scaledAfter(START, 0.5)],
    ['reads nothing', scaledAfter(START, 0)],
    ['falls silent', until(START)],
  ])('when every neighbour %s, the site is about as good as alone', async (_, change) => {
    const result = await east({ rows: { west: change, middle: change } });
    expect(methodsOf(result.forecasts)).toEqual(['full']);
    // These neighbours see every cloud an hour ahead, so the models lean on them far more than any real site's.
    expect(rmse(result)).toBeLessThan(1.08 * rmse(alone));
  });

  test("the neighbours' later measurements change nothing that was issued, and do change what follows", async () => {
    const time = START + 11 * HOUR;
    const change = scaledAfter(time, 0.8);
    const { forecasts } = await east({ site: METERED, rows: { west: change, middle: change } }, { days: 0.75 });
    const upTo = (rows, last) => rows.filter(({ issueTime }) => issueTime <= last);
    expect(upTo(forecasts, time)).toEqual(upTo(together.forecasts, time));
    expect(upTo(forecasts, time + HOUR)).not.toEqual(upTo(together.forecasts, time + HOUR));
  });

  test("a new site is served by the fleet's model from its first day", async () => {
    const { forecasts, daily, sets } = await east({ site: METERED, rows: { east: since(START + 2 * HOUR) } });
    expect(sets).toEqual([]);
    expect(methodsOf(forecasts.filter(({ issueTime }) => issueTime <= START + 2 * HOUR))).toEqual(['fleet_wrf_only']);
    const measured = forecasts.filter(({ issueTime }) => issueTime >= START + 8 * HOUR);
    expect(methodsOf(measured)).toEqual(['fleet']);
    expect(methodsOf(measured, 'powerMethod')).toEqual(['fleet']);
    expect(daily[0].total).toBeGreaterThan(1);
    expect(rmse({ forecasts })).toBeLessThan(1.1 * rmse(alone));
  });

  test('and moves to its own as that proves better, or has seen as much as the fleet', async () => {
    // It has a hill to the west, which the others lack.
    const shaded = (row) => (row.time % DAY > 14 * HOUR ? { ...row, ghi: row.ghi / 2 } : row);
    const rows = { east: (row) => since(START - 16 * DAY)(shaded(row)) };
    const { forecasts } = await east({ rows, top: {} }, { days: 14 });
    const onDay = (day) =>
      forecasts.filter((each) => isScored(each) && Math.floor((each.issueTime - START) / DAY) === day);
    expect(methodsOf(onDay(0))).toEqual(['fleet']);
    expect(onDay(0).every(({ ownGhi }) => Number.isNaN(ownGhi))).toBe(true);
    expect(methodsOf(onDay(3))).toEqual(['fleet']);
    expect(onDay(3).every(({ ownGhi }) => ownGhi >= 0)).toBe(true);
    expect(methodsOf(onDay(13))).toContain('full');
  });
});

describe("a neighbour's say", () => {
  const NOON = START + 2 * DAY + 12 * HOUR;
  const featureAt = async (name, options, step = HOUR, target = 'ghi') => {
    const known = historiesOf(await loaded({ ids: ['middle', 'east'], ...options }))
      .get('east')
      .asOf(NOON, step);
    return situationOf(known, NOON + HOUR, target).get(name);
  };

  test('is less while it is late, and none once it is over an hour late', async () => {
    const stepped = { site: { step: '15min' } };
    const lateBy = (time) => featureAt('near.trend', { ...stepped, rows: { middle: until(NOON - time) } }, 15 * MINUTE);
    expect(Math.abs(await lateBy(15 * MINUTE))).toBeGreaterThan(0);
    expect(await lateBy(75 * MINUTE)).toBeNaN();
  });

  test('fades within a day of its sensor reading half', async () => {
    expect(
      Math.abs(await featureAt('near.index', { rows: { middle: scaledAfter(NOON - HOUR, 0.5) } })),
    ).toBeGreaterThan(0.15);
    expect(Math.abs(await featureAt('near.index', { rows: { middle: scaledAfter(NOON - DAY, 0.5) } }))).toBeLessThan(
      0.1,
    );
  });

  test('ignores a plant that has tripped', async () => {
    const options = { site: METERED, rows: { middle: scaledAfter(NOON - HOUR, 0) } };
    expect(await featureAt('near.index', options, HOUR, 'power')).toBe(0);
  });

  test('comes from its meter if it has no pyranometer, and by the hour if it has another step', async () => {
    const meter = { ...METERED, station: { path: 'middle.csv', label: 'instant', column: 'none' } };
    // A cloud has come over it.
    const rows = { middle: scaledAfter(NOON - HOUR, 0.6) };
    expect(await featureAt('near.index', { rows })).toBeLessThan(-0.15);
    expect(await featureAt('near.index', { rows, keys: { middle: meter } })).toBeLessThan(-0.15);
    expect(await featureAt('near.index', { rows, keys: { east: { step: '15min' } } }, 15 * MINUTE)).toBeLessThan(-0.15);
  });
});

function recordOf(rows) {
  const columns = ['validTime', 'own', 'pooled', 'observed'].map((name) => [name, rows.map((row) => row[name])]);
  return new PoolRecord(Object.fromEntries(columns), range(rows.length));
}

test('the pooled forecast is corrected at the times of day at which it has erred', () => {
  const outcomes = range(30 * 12).map((i) => {
    const hour = 6 + (i % 12);
    return {
      validTime: START + Math.floor(i / 12) * DAY + hour * HOUR,
      own: NaN,
      pooled: 400,
      observed: hour >= 15 ? 200 : 400,
    };
  });
  const record = recordOf(outcomes);
  expect(record.factorAt(START + 9 * HOUR)).toBeCloseTo(1, 3);
  expect(record.factorAt(START + 16 * HOUR)).toBeLessThan(0.75);
  expect(recordOf([]).factorAt(START)).toBe(1);
});

test("the pooled model's weight follows the errors that its correction leaves", () => {
  const weightIf = (own, pooled) =>
    recordOf(
      range(400).map((i) => {
        const swing = i % 2 === 0 ? 1 : -1;
        return { validTime: START, own: own(swing), pooled: pooled(swing), observed: 500 };
      }),
    ).weight(0.5);
  const right = () => 500;
  const noisy = (swing) => 500 + 60 * swing;
  expect(weightIf(right, noisy)).toBeCloseTo(0.1);
  expect(weightIf(noisy, right)).toBeCloseTo(0.9);
  expect(weightIf(() => NaN, right)).toBe(0.5);
  // Always 100 too high is worse than 60 either way, but it is mended before it is mixed in.
  expect(weightIf(noisy, () => 600)).toBeGreaterThan(0.85);
});

test('the neighbours are the four nearest within 450 km, also across the date line', () => {
  const place = fc.record({
    latitude: fc.integer({ min: -4000, max: 4000 }).map((value) => value / 1000),
    longitude: fc.integer({ min: 176_000, max: 184_000 }).map((value) => ((value / 1000 + 180) % 360) - 180),
  });
  fc.assert(
    fc.property(fc.array(place, { maxLength: 30 }), (places) => {
      const sites = places.map((each, i) => ({ id: `s${i}`, ...each }));
      const found = neighboursIn(sites);
      expect(neighboursIn(sites.toReversed())).toEqual(found);
      for (const site of sites) {
        const all = sites
          .filter((other) => other !== site)
          .map((other) => 111.195 * distance(site, other.latitude, other.longitude));
        const nearest = all
          .filter((km) => km < 450)
          .sort((a, b) => a - b)
          .slice(0, 4);
        expect(found.get(site.id).map(({ km }) => km)).toEqual(nearest.map((km) => expect.closeTo(km, 6)));
      }
    }),
    { seed: 1, numRuns: 100 },
  );
});

test('no real site learns from generated data', () => {
  const site = (generated) => ({ alone: false, generated });
  expect(fleetOf([site(true), site(false), site(false)])).toEqual([site(false), site(false)]);
  expect(fleetOf([site(true), site(false)])).toEqual([]);
  expect(fleetOf([site(true), site(true)])).toHaveLength(2);
});
