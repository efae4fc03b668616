import { readFileSync, writeFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { backtest } from '../../pipelines/offline/backtest.js';
import { DAY, HOUR } from '../../src/base/time.js';
import { readFeeds } from '../../src/sources/read-feeds.js';
import { PLANT, smallSite, START } from '../support/small-site.js';

const T = START + 2 * DAY + 5 * HOUR;
const OUTCOMES = ['observed', 'observedRamp', 'observedPowerKw', 'observedTotal', 'previousDay'];

/** Runs a backtest on altered files, and gives what it had issued by any time. */
async function replay(alter = () => {}) {
  const files = smallSite({ site: { plant: PLANT } });
  const rewrite = (path, change) => {
    const [header, ...rows] = readFileSync(path, 'utf8')
      .trim()
      .split('\n')
      .map((line) => line.split(','));
    writeFileSync(path, [header, ...rows.flatMap(change)].map((cells) => `${cells.join()}\n`).join(''));
  };
  alter(
    (change) => rewrite(files.station, change),
    (change) => rewrite(files.nwp, change),
  );
  const { forecasts, daily } = await backtest(files.site, await readFeeds(files.site, 0, 0, ''), {
    from: START,
    to: T + DAY,
  });
  const issued = (rows, time) =>
    rows
      .filter(({ issueTime }) => issueTime <= time)
      .map((row) => Object.entries(row).filter(([key]) => !OUTCOMES.includes(key)));
  return (time) => [issued(forecasts, time), issued(daily, time)];
}

let unaltered;
beforeAll(async () => void (unaltered = await replay()));

const laterSamples = (time, change) => (station) => station((row) => (Date.parse(row[0]) > time ? change(row) : [row]));
// At T the run of that midnight exists, but is not available for another hour.
const laterRuns = (time) => (_, nwp) =>
  nwp(([valid, init, ...values]) => [
    [valid, init, ...values.map((value) => (Date.parse(init) + 6 * HOUR > time ? 0.3 * value : value))],
  ]);

test.each([
  [
    'other measurements',
    T + 6 * HOUR,
    laterSamples(T + 6 * HOUR, ([time, ...values]) => [[time, ...values.map((value) => 0.5 * value)]]),
  ],
  ['a frozen sensor', T + 6 * HOUR, laterSamples(T + 6 * HOUR, ([time]) => [[time, 500, 9, 9]])],
  [
    'a change of step',
    T + 6 * HOUR,
    laterSamples(T + 6 * HOUR, (row) => (Date.parse(row[0]) % HOUR === 0 ? [row] : [])),
  ],
  ['runs not yet available', T, laterRuns(T)],
])('%s after t change nothing issued up to t, and do change what follows', async (_, time, alter) => {
  const altered = await replay(alter);
  expect(altered(time)).toEqual(unaltered(time));
  expect(altered(time + HOUR)).not.toEqual(unaltered(time + HOUR));
});

test.each([
  ['by day', T + 4 * HOUR],
  ['at night', T - 2 * HOUR],
])('a spell %s that proves frozen only after t is not known at t', async (_, time) => {
  const frozenUntil = (end) => (station) =>
    station((row) => [
      Date.parse(row[0]) > time - HOUR && Date.parse(row[0]) <= end ? [row[0], 500, ...row.slice(2)] : row,
    ]);
  expect((await replay(frozenUntil(time + 5 * HOUR)))(time)).toEqual((await replay(frozenUntil(time)))(time));
});
