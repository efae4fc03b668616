import { describe, expect, test } from 'vitest';
import { backtest } from '../../pipelines/offline/backtest.js';
import { DAY, formatTime, HOUR } from '../../src/base/time.js';
import { parseConfig } from '../../src/config/config.js';
import { describeSite, differingKeys } from '../../src/config/description.js';
import { DEMO_LOCATION } from '../../src/demo/generate.js';
import { diagnosis } from '../../src/diagnosis/diagnosis.js';
import { bindingLimits, plantAt } from '../../src/solar/plant-changes.js';
import { readFeeds } from '../../src/sources/read-feeds.js';
import { PLANT, smallSite, START } from '../support/small-site.js';
import { editStation } from '../support/step-site.js';

function siteWith(changes, plant = PLANT) {
  const feeds = { nwp: { path: 'nwp.csv' }, station: { path: 'station.csv' } };
  const site = { id: 'a', ...DEMO_LOCATION, timezone: 'Europe/Madrid', ...feeds, plant: { ...plant, changes } };
  return parseConfig({ sites: [site] }, '/').sites[0];
}

describe('the config', () => {
  test('a change holds from the start of its local day, and keeps what it does not give', () => {
    const { plant } = siteWith([
      { from: '2025-06-01', dc_kw: 7500 },
      { from: '2025-12-01 14:00', ac_kw: 6300, tracker: {} },
      { from: '2026-01-01T00:00Z', arrays: [{ dc_kw: 100, tilt: 10, azimuth: 90 }] },
    ]);
    const at = (time) => {
      const { arrays, acKw, temperatureCoefficient } = plantAt(plant, Date.parse(time));
      return [arrays[0].dcKw, arrays[0].mount.tilt, acKw, temperatureCoefficient];
    };
    expect(
      ['2025-05-31T22:00Z', '2025-05-31T22:15Z', '2025-12-01T13:00Z', '2025-12-01T13:15Z', '2026-01-01T01:00Z'].map(at),
    ).toEqual([
      [5000, 30, 4200, -0.004],
      [7500, 30, 4200, -0.004],
      [7500, 30, 4200, -0.004],
      [7500, undefined, 6300, -0.004],
      [100, 10, 6300, -0.004],
    ]);
  });

  test('an ac_kw that was never given follows the modules', () => {
    const { plant } = siteWith([{ from: '2025-06-01', dc_kw: 15 }], { dc_kw: 10, tilt: 30, azimuth: 180 });
    expect([plantAt(plant, 0).acKw, plantAt(plant, Infinity).acKw]).toEqual([10, 15]);
  });

  const ROOFS = { arrays: [90, 270].map((azimuth) => ({ dc_kw: 5, tilt: 20, azimuth })) };
  const grown = (from) => ({ from, dc_kw: 7500 });

  test.each([
    [[grown('1.6.2025')], PLANT, /plant\.changes\[0\]\.from: must be a day or a time/],
    [[grown('2025-02-30')], PLANT, /plant\.changes\[0\]\.from: is not in the calendar/],
    [[grown('2025-06-01'), grown('2025-06-01')], PLANT, /changes\[1\]\.from: must be after the change before it/],
    [[{ from: '2025-06-01' }], PLANT, /changes\[0\]: changes nothing/],
    [[grown('2025-06-01')], ROOFS, /changes\[0\]: follows a plant with arrays/],
    [[{ from: '2025-06-01', tilt: 10 }], { dc_kw: 5, tracker: {} }, /changes\[0\]: needs either tilt and azimuth/],
  ])('%j is refused', (changes, plant, message) => expect(() => siteWith(changes, plant)).toThrow(message));

  test('no changes are no edit, and a change is named as one', () => {
    const [plain, empty, changed] = [undefined, [], [grown('2025-06-01')]].map((each) => describeSite(siteWith(each)));
    expect(JSON.stringify(empty)).toBe(JSON.stringify(plain));
    expect(differingKeys(plain, changed)).toEqual(['plant.changes']);
  });
});

test('a limit binds only while it is below the capacity', () => {
  const { plant } = siteWith([{ from: formatTime(START), ac_kw: 6300 }]);
  expect(bindingLimits(plant, [{ from: START - DAY, to: START + DAY, availableKw: 4200 }])).toEqual([
    { from: START, to: START + DAY, availableKw: 4200 },
  ]);
});

/** The generated plant, `factor` times as large after `from`. */
async function extended(from, factor, { isEntered = true } = {}) {
  const changes = [{ from: formatTime(from), dc_kw: factor * PLANT.dc_kw, ac_kw: factor * PLANT.ac_kw }];
  const { site, station } = smallSite({ site: { plant: { ...PLANT, ...(isEntered && { changes }) } } });
  editStation(station, ({ time, power }) => (time > from ? { power: factor * power } : {}));
  return { site, data: await readFeeds(site, 0, 0, '') };
}

describe('an extension of 50%', () => {
  const NOON = START + 12 * HOUR;
  const replay = async (from, factor) => {
    const { site, data } = await extended(from, factor);
    const { forecasts, outlook } = await backtest(site, data, { from: NOON - HOUR, to: NOON + 2 * HOUR });
    return [...forecasts, ...outlook];
  };
  let plain;

  test.each([
    ['amid the history', NOON - 15 * DAY],
    ['amid the issues and their outlook', NOON],
  ])('raises what is forecast for after it by that, and nothing else: %s', async (_, from) => {
    plain ??= await replay(START, 1);
    const rows = await replay(from, 1.5);
    expect(rows.map(({ powerMethod }) => powerMethod)).toEqual(plain.map(({ powerMethod }) => powerMethod));
    expect(new Set(rows.map(({ powerMethod }) => powerMethod))).toEqual(new Set(['full', 'wrf_only']));
    for (const [i, old] of plain.entries()) {
      const factor = old.validTime > from ? 1.5 : 1;
      for (const name of ['powerKw', 'powerP90Kw', 'capacityKw', 'smartPersistenceKw'])
        if (old[name] > 200) expect(rows[i][name] / old[name] / factor, name).toBeCloseTo(1, 1.7);
    }
  });
});

test('quality control and the diagnosis hold each hour against the plant of its time', async () => {
  const judged = async (isEntered) => {
    const { site, data } = await extended(START - 10 * DAY, 2, { isEntered });
    const isFlagged = data.hours.some(({ flags }) => flags !== 0);
    return [isFlagged, diagnosis(site, data.hours).map(({ kind }) => kind)];
  };
  expect([await judged(false), await judged(true)]).toEqual([
    [true, ['wrong_capacity']],
    [false, []],
  ]);
});
