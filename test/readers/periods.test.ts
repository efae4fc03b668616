import { describe, expect, test } from 'vitest';
import { mean } from '../../src/base/numbers.js';
import { DAY, formatTime, HOUR, MINUTE, SECOND, timesBetween } from '../../src/base/time.js';
import { clearSkyAt, clearSkyOver, sampleInstants, wholePeriod } from '../../src/solar/clear-sky.js';
import { readFeeds } from '../../src/sources/read-feeds.js';
import { FLAGS } from '../../src/stations/flags.js';
import { hourlyMeans, meansAsOf } from '../../src/stations/periods.js';
import { checkSamples } from '../../src/stations/quality.js';
import { START } from '../support/small-site.js';
import { editStation, QUARTER, stepSite } from '../support/step-site.js';

const DELHI = { latitude: 28.6, longitude: 77.2, elevation: 200, measuresGhi: true };
const clearOver = (end, length = HOUR) => clearSkyOver(DELHI, sampleInstants(end, wholePeriod(length)));
const hoursOf = (samples) => hourlyMeans(checkSamples(samples, DELHI), DELHI);
const hourAt = (hours, time) => hours.find((each) => each.time === time);

describe.each(['end', 'start'])('an hourly logger half an hour off UTC, labelled by the %s', (label) => {
  const samples = (index = () => 0.8) =>
    timesBetween(START - 30 * MINUTE, START + DAY, HOUR).map((end) => ({
      time: label === 'end' ? end : end - HOUR,
      label,
      ghi: index(end) * clearOver(end),
      suspect: false,
      extras: {},
    }));

  test('gives the means of the UTC hours', () => {
    const hours = hoursOf(samples());
    for (const time of timesBetween(START + 2 * HOUR, START + 12 * HOUR, HOUR))
      expect(hourAt(hours, time).ghi / clearOver(time)).toBeCloseTo(0.8, 2);
  });

  test('shows nothing of a sample until it is over', () => {
    const time = START + 5 * HOUR;
    const known = (all, asOf) => meansAsOf(hourAt(hoursOf(all), time), asOf).ghi / clearOver(time);
    const darkening = samples((end) => (end > time ? 0.2 : 0.8));
    const arrived = samples().filter((sample) => sample.time + (label === 'end' ? 0 : HOUR) <= time);
    expect([known(darkening, time), known(arrived, time)]).toEqual([expect.closeTo(0.8, 2), expect.closeTo(0.8, 2)]);
    expect(known(darkening, time + HOUR)).toBeCloseTo(0.5, 1);
  });
});

test('a logger that stamps a few seconds late keeps each sample in its own hour', () => {
  const samples = timesBetween(START, START + DAY, 10 * MINUTE).map((time, i) => ({
    time: time + (2 + (i % 3)) * SECOND,
    label: 'end',
    ghi: 0.8 * clearSkyAt(DELHI, time - 5 * MINUTE),
    suspect: false,
    extras: {},
  }));
  const time = START + 3 * HOUR;
  expect(hourAt(hoursOf(samples), time).ghi).toBeCloseTo(mean(samples.slice(13, 19).map(({ ghi }) => ghi)), 0);
});

describe.each([
  ['with a pyranometer', {}],
  ['with a meter alone', { station: { path: 'station.csv', column: 'none' } }],
])('power %s', (_, keys) => {
  const NOON = START + 12 * HOUR;
  const flagged = async (from, to, power, availability) => {
    const { site, station } = stepSite({ site: keys, availability });
    editStation(station, ({ time }) => (time > from && time <= to ? { power } : {}));
    const { steps } = await readFeeds(site, 0, 0, '');
    const withFlag = (name) => steps.filter(({ flags }) => flags & FLAGS[name]);
    return { frozen: withFlag('power_frozen'), impossible: withFlag('power_impossible'), down: withFlag('plant_down') };
  };

  test('is not flagged when it is sound, clipped or not', async () => {
    expect(await flagged(0, 0, 0)).toEqual({ frozen: [], impossible: [], down: [] });
  });

  test('from a frozen meter is withdrawn from when that is known', async () => {
    const { frozen } = await flagged(NOON, NOON + 3 * HOUR, 1234);
    expect(frozen.map(({ time }) => time)).toEqual(timesBetween(NOON + QUARTER, NOON + 3 * HOUR, QUARTER));
    expect(frozen[0].powerRetractedAt).toBe(NOON + HOUR + 5 * MINUTE);
  });

  test('held at a planned limit is sound, unless it is another value or outlasts the limit', async () => {
    const frozenUnder = async (to, kw) => {
      const availability = `${formatTime(NOON - HOUR)},${formatTime(to)},${kw}`;
      return (await flagged(NOON - HOUR, NOON + 2 * HOUR, 1234, availability)).frozen;
    };
    expect(await frozenUnder(NOON + 2 * HOUR, 1234)).toEqual([]);
    expect(await frozenUnder(NOON + 2 * HOUR, 3000)).toHaveLength(12);
    const late = await frozenUnder(NOON, 1234);
    expect(late.map(({ time }) => time)).toEqual(timesBetween(NOON + QUARTER, NOON + 2 * HOUR, QUARTER));
    expect(late[0].powerRetractedAt).toBe(NOON + HOUR + 5 * MINUTE);
  });

  test.each([
    ['far above the capacity', NOON, 65_535],
    ['at night', START + HOUR, 900],
    ['far below zero', NOON, -3000],
  ])('%s is never trusted', async (_, start, power) => {
    const { impossible } = await flagged(start, start + QUARTER, power);
    expect(impossible.map(({ time, powerKw }) => [time, powerKw])).toEqual([[start + QUARTER, NaN]]);
  });

  test('of zero by day is an outage, and stays a true measurement', async () => {
    const { down } = await flagged(NOON - 2 * HOUR, NOON, 0);
    expect(down.map(({ powerKw }) => powerKw)).toEqual(Array(8).fill(0));
  });
});
