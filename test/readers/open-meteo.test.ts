import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../src/base/errors.js';
import { isOpenMeteo, readOpenMeteo, readSavedAnswer } from '../../src/nwp/formats/open-meteo.js';
import { at } from '../support/files.js';
import { hasReference, reference } from '../support/reference.js';

const UNITS = {
  shortwave_radiation: 'W/m²',
  shortwave_radiation_instant: 'W/m²',
  temperature_2m: '°F',
  wind_speed_10m: 'kn',
};
const TIME = ['2024-06-01T11:30', '2024-06-01T12:30', '2024-06-01T13:30'];

const answer = (columns, more) =>
  JSON.stringify({
    latitude: 20,
    longitude: 78,
    utc_offset_seconds: 19_800,
    hourly_units: UNITS,
    hourly: { time: TIME, ...columns },
    ...more,
  });
const RUN = answer({
  shortwave_radiation: [null, 800, 700],
  temperature_2m: [32, 212, null],
  wind_speed_10m: [null, 36, null],
});

test("a single run begins where it has no mean yet, and comes in UTC and WRF's units", () => {
  const initTime = at('2024-06-01T06:00Z');
  expect(readOpenMeteo(RUN)[0].frames).toEqual([
    { initTime, validTime: initTime, values: { T2: 273.15 } },
    {
      initTime,
      validTime: at('2024-06-01T07:00Z'),
      values: { SWDOWN: 800, MEAN_SPAN: 3600, T2: 373.15, WSPD10: 18.52 },
    },
    { initTime, validTime: at('2024-06-01T08:00Z'), values: { SWDOWN: 700, MEAN_SPAN: 3600 } },
  ]);
});

test("an instant has no span, a forecast no known start, and a place off the model's grid no frames", () => {
  const text = `[${answer({ shortwave_radiation_instant: [1, 2, 3] })},${RUN.replace('"latitude":20', '"latitude":nan')}]`;
  const [first, second] = readOpenMeteo(text);
  expect([first.frames[0], second.frames]).toEqual([
    { initTime: NaN, validTime: at('2024-06-01T06:00Z'), values: { SWDOWN: 1 } },
    [],
  ]);
  expect([text, 'valid_time,init_time,SWDOWN', '{"a": 1}'].map(isOpenMeteo)).toEqual([true, false, false]);
});

test('a saved answer serves a site from its nearest place, if that is near', () => {
  const text = `[${RUN},${answer({ shortwave_radiation: [1, 2, 3] }, { latitude: 20.5 })}]`;
  const [near, far] = readSavedAnswer(
    text,
    [20.4, 22.5].map((latitude) => ({ latitude, longitude: 78 })),
  );
  expect(near.frames[0].points).toEqual([{ latitude: 20.5, longitude: 78, values: { SWDOWN: 1, MEAN_SPAN: 3600 } }]);
  expect(far.error).toBe('is for 20.5, 78, which is 222 km from the site');
});

test.each([
  [answer({ shortwave_radiation: [1, 2] }), /hourly.shortwave_radiation has 2 values for 3 times/],
  [answer({ shortwave_radiation: [1, '2', 3] }), /hourly.shortwave_radiation\[1\] is .*2.*not a number/],
  [answer({ shortwave_radiation: [1, 2, 3] }, { hourly_units: { shortwave_radiation: 'MJ/m²' } }), /is in "MJ\/m²"/],
  [answer({ shortwave_radiation_icon_eu: [1, 2, 3] }), /ask for one model/],
  [answer({ time: ['2024-02-30T00:00'] }), /time\[0\].*is not a time/],
  [answer({ time: [5, 5] }), /time\[1\].*is not after/],
  [answer({}, { hourly: undefined }), /has no hourly or minutely_15 values/],
  [answer({}, { utc_offset_seconds: undefined }), /utc_offset_seconds/],
])('refusal %# names the place', (text, message) => expect(() => readOpenMeteo(text)).toThrow(message));

test('an answer that was saved again, with its keys sorted and spaces in its times, reads the same', () => {
  const { hourly, ...rest } = JSON.parse(RUN.replaceAll('01T', '01 '));
  const text = JSON.stringify({ hourly, ...rest }, null, 10).replace('{', `{${' '.repeat(2000)}`);
  expect([isOpenMeteo(text), readOpenMeteo(text)]).toEqual([true, readOpenMeteo(RUN)]);
});

test('an answer that is cut anywhere is refused', () =>
  fc.assert(
    fc.property(
      fc.nat(RUN.length - 1),
      (end) => void expect(() => readOpenMeteo(RUN.slice(0, end))).toThrow(InputError),
    ),
    { seed: 1 },
  ));

describe.skipIf(!hasReference)('recorded answers', () => {
  const read = (name) => readOpenMeteo(readFileSync(reference('nwp', 'open-meteo', name), 'utf8'))[0].frames;

  test('a single run', () =>
    expect(read('single_run_excerpt.json')[12]).toEqual({
      initTime: at('2024-06-01T00:00Z'),
      validTime: at('2024-06-01T12:00Z'),
      values: { SWDOWN: 821, MEAN_SPAN: 3600, CLDTOT: 0.03 },
    }));

  test('a forecast in local time has its brightest hour at noon', () => {
    const [brightest] = read('forecast_hourly.json').sort((a, b) => b.values.SWDOWN - a.values.SWDOWN);
    expect([11, 12, 13]).toContain(new Date(brightest.validTime).getUTCHours());
    expect([brightest.initTime, brightest.values.PSFC > 90_000]).toEqual([NaN, true]);
  });

  test('quarter-hours without radiation', () =>
    expect(read('minutely_15_no_radiation.json')[0]).toMatchObject({
      validTime: at('2026-10-03T10:30Z'),
      values: { T2: 290.85 },
    }));

  test.each([
    ['error_rate_limit_429.json', /Minutely API request limit/],
    ['error_run_unavailable_400.json', /run is not available/],
    ['meta_icon_d2.json', /is not an answer/],
  ])('%s is refused', (name, message) => expect(() => read(name)).toThrow(message));
});
