import { describe, expect, test } from 'vitest';
import { remember } from '../../src/base/collections.js';
import { DAY, formatTime, HOUR, MINUTE, SECOND, timesBetween } from '../../src/base/time.js';
import { loadConfig } from '../../src/config/config.js';
import { clearSkyAt } from '../../src/solar/clear-sky.js';
import { hourlyMeans, trustedGhi } from '../../src/stations/periods.js';
import { checkSamples } from '../../src/stations/quality.js';
import { flagNames } from '../../src/stations/flags.js';
import { readStation } from '../../src/stations/read-station.js';
import { siteWarnings } from '../../src/stations/warnings.js';
import { readText } from '../../src/text/decode.js';
import { at } from '../support/files.js';
import { hasReference, reference } from '../support/reference.js';

const PLACE = { latitude: 40, longitude: 0, elevation: 0 };
const MIDNIGHT = at('2024-06-01');
const hour = (n) => MIDNIGHT + n * HOUR;

function day(value = (clear) => 0.9 * clear, { step = 10 * MINUTE, label = 'instant', keep = () => true } = {}) {
  const samples = timesBetween(MIDNIGHT, MIDNIGHT + DAY, step)
    .filter(keep)
    .map((time) => ({ time, label, ghi: value(clearSkyAt(PLACE, time), time), suspect: false, extras: {} }));
  const checked = checkSamples(samples, PLACE);
  const hours = hourlyMeans(checked, PLACE);
  return {
    checked,
    hours,
    flags: flagNames(checked.reduce((all, { flags }) => all | flags, 0)),
    hourAt: (n) => hours.find(({ time }) => time === hour(n)),
  };
}

test('night zeros, small negative night values and cloud enhancement are kept', () => {
  const { flags, hourAt } = day((clear, time) =>
    clear === 0 ? (time < hour(12) ? -7 : 0) : time === hour(12) ? 1.35 * clear : clear,
  );
  expect(flags).toEqual([]);
  expect([hourAt(2).ghi, hourAt(2).raw, hourAt(23).ghi]).toEqual([0, -7, 0]);
});

test("QCRad's limits flag a sample, which stays out of the mean but is kept raw", () => {
  // At this noon the limits are about 1545 and 1970 W/m².
  const spiked = (value) =>
    day((_, time) => (time === hour(12) ? value : 800 + (time % HOUR) / HOUR), {
      keep: (time) => time > hour(9) && time < hour(15),
    });
  expect([1500, 1600, 2100, -10].map((value) => spiked(value).flags)).toEqual([
    [],
    ['extremely_rare'],
    ['impossible', 'extremely_rare'],
    ['impossible'],
  ]);
  expect(spiked(2100).hourAt(12)).toMatchObject({ ghi: 800.5, raw: expect.closeTo(1017.08, 1) });
});

test('a frozen spell is trusted only until it has shown itself', () => {
  const { flags, hourAt } = day((clear, time) => (time > hour(8) && time <= hour(11) ? 432.1 : clear));
  expect(flags).toEqual(['frozen']);
  expect([trustedGhi(hourAt(9), hour(9)), trustedGhi(hourAt(9), hour(10)), trustedGhi(hourAt(10), hour(10))]).toEqual([
    432.1,
    NaN,
    NaN,
  ]);
  expect(trustedGhi(hourAt(12))).toBeGreaterThan(900);
});

test('a dead sensor and a night offset are flagged', () => {
  expect(day(() => 0).flags).toEqual(['dead']);
  expect(trustedGhi(day(() => 0).hourAt(12))).toBeNaN();
  expect(day((clear) => clear + 17).flags).toEqual(['night_offset']);
});

test.each([SECOND, MINUTE, 15 * MINUTE, HOUR])('a step of %d ms is found, and every hour is whole', (step) => {
  const { hours } = day(undefined, { step, keep: (time) => time > hour(9) && time <= hour(14) });
  expect(hours.map((each) => [each.sampling.step, each.ghi / each.clearSky])).toEqual(
    hours.map(() => [step, expect.closeTo(0.9, 2)]),
  );
});

test('the label decides which hour has the sample on the hour', () => {
  const marked = (label) => day((clear, time) => (time === hour(12) ? clear + 60 : clear), { label });
  const excess = (label, n) => Math.round(marked(label).hourAt(n).ghi - day((clear) => clear, { label }).hourAt(n).ghi);
  expect([excess('end', 12), excess('end', 13), excess('start', 12), excess('start', 13)]).toEqual([10, 0, 0, 10]);
});

test('an hour with too few samples, or with all of them late at dawn, is missing', () => {
  const without = (n, count) =>
    day(undefined, {
      step: 5 * MINUTE,
      keep: (time) => time <= hour(n - 1) || time > hour(n - 1) + count * 5 * MINUTE,
    }).hourAt(n).ghi;
  expect([without(12, 3) > 800, without(12, 4), without(6, 3)]).toEqual([true, NaN, NaN]);
});

describe.skipIf(!hasReference)('warnings on real stations', () => {
  const stations = new Map();
  function warningsOf(id, change = (sample) => sample, place = {}) {
    const site = { ...loadConfig(reference('sites', id, 'reefcast.yaml')).sites[0], ...place };
    const samples = remember(stations, id, () => readStation(readText(site.station.path), site.station).samples).map(
      change,
    );
    return siteWarnings(hourlyMeans(checkSamples(samples, site), site), site).map((each) => ({
      ...each,
      from: formatTime(each.from),
      to: formatTime(each.to),
    }));
  }

  test("pvod01's two frozen spells, and nothing else", () => {
    expect(warningsOf('pvod01')).toMatchObject([
      { kind: 'frozen', from: '2018-12-08T06:00:00Z', to: '2018-12-09T07:00:00Z' },
      { kind: 'frozen', from: '2019-06-10T03:00:00Z', to: '2019-06-10T13:00:00Z' },
    ]);
  });

  test("pvod04's winter", () => {
    const { from, to } = warningsOf('pvod04').find(({ kind }) => kind === 'tilt');
    expect([from < '2018-11', to > '2019-03']).toEqual([true, true]);
  });

  test("pvod07's offset", () => {
    expect(warningsOf('pvod07')).toMatchObject([
      {
        kind: 'night_offset',
        from: expect.stringMatching(/^2019-03-12/),
        message: expect.stringMatching(/about 1[5-8] W/),
      },
    ]);
  });

  test.each([
    [1, 'about 1 h late: check timezone and label'],
    [-1, 'about 1 h early'],
    [8, 'about 8 h late'],
  ])('a clock %d h off', (hours, message) => {
    const warnings = warningsOf('pvod01', (sample) => ({ ...sample, time: sample.time + hours * HOUR })).filter(
      ({ kind }) => kind !== 'frozen',
    );
    expect(warnings).toContainEqual(
      expect.objectContaining({ kind: 'shift', message: expect.stringContaining(message) }),
    );
  });

  test.each([
    [{ latitude: -38.18306 }, 'check the sign of latitude'],
    [{ longitude: -117.45722 }, 'check the sign of longitude'],
  ])('a site put at %j is not blamed on its sensor', (place, advice) => {
    const december = warningsOf('pvod01', undefined, place).filter(
      ({ kind, from, to }) => kind !== 'frozen' && from < '2018-12-20' && to > '2018-12-10',
    );
    expect(december).toMatchObject([{ kind: 'position', message: expect.stringContaining(advice) }]);
  });

  test.each([
    [0.001, 'kW/m2'],
    [0.25, 'Wh/m2'],
    [3.6, 'kJ/m2'],
  ])('values %d times too large', (factor, unit) => {
    const warnings = warningsOf('pvod01', (sample) => ({ ...sample, ghi: sample.ghi * factor }));
    expect(warnings).toContainEqual(expect.objectContaining({ kind: 'unit', message: expect.stringContaining(unit) }));
  });
});
