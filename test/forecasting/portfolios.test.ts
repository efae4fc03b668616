import { expect, test } from 'vitest';
import { replayPortfolio } from '../../pipelines/offline/replay-portfolio.js';
import { range } from '../../src/base/numbers.js';
import { DAY, HOUR, MINUTE } from '../../src/base/time.js';
import { powerScoresOf } from '../../src/forecasting/scoring/power-scores.js';
import { DAY_ONE, generatedMember, portfolioConfig } from '../support/members.js';

const NOON = DAY_ONE + 12 * HOUR;

async function replay(sites, from, to, { correlation, edit = () => undefined } = {}) {
  const config = portfolioConfig(sites);
  const members = new Map(config.sites.map((site) => [site.id, generatedMember(site, DAY_ONE, to, correlation)]));
  edit(members);
  return { members, ...(await replayPortfolio(config.portfolios[0], members, { from, to })) };
}
const some = (count) => range(count).map((i) => ({ id: `s${i}` }));

test.each([0, 0.95])('the band learns that members have a correlation of %d', async (correlation) => {
  const { forecasts } = await replay(some(6), DAY_ONE + 15 * DAY, DAY_ONE + 50 * DAY, { correlation });
  expect(Math.abs(powerScoresOf(forecasts, 0.1).coverage - 0.8)).toBeLessThan(0.05);
});

test('a meter that is always silent stops the scores, but not the learning', async () => {
  const edit = (members) => (members.get('s0').data.hours = []);
  const time = NOON + 20 * DAY;
  const [row] = (await replay(some(6), time, time + HOUR, { correlation: 0, edit })).forecasts;
  expect(row).toMatchObject({ observedPowerKw: NaN, unmeasured: ['s0'] });
  // Independent errors need 126 kW, and the first guess is 235.
  expect(Math.abs(row.powerP90Kw - row.powerKw - 126)).toBeLessThan(30);
});

test('with no past, the band lies between independence and summed quantiles', async () => {
  const [row] = (await replay(some(4), NOON, NOON + HOUR)).forecasts;
  expect(row.powerP90Kw - row.powerKw).toBeCloseTo(51.264 * Math.sqrt((4 + 16) / 2), 0);
});

test('nothing measured or retracted after an issue changes it', async () => {
  const time = NOON + 6 * DAY;
  const edit = (members) => {
    for (const hour of members.get('s0').data.hours) {
      if (hour.time > time) hour.powerKw = 0;
      else hour.powerRetractedAt = time + 1;
    }
  };
  const bands = async (options) =>
    (await replay(some(2), time, time + HOUR, options)).forecasts.map((row) => [row.powerP10Kw, row.powerP90Kw]);
  expect(await bands({ edit })).toEqual(await bands());
});

test('finer steps are averaged into the shared one, and into the hours beyond the third', async () => {
  const meanOf = (member, from, to) => {
    const rows = member.steps.filter((row) => row.issueTime === NOON && row.validTime > from && row.validTime <= to);
    return rows.reduce((total, row) => total + row.powerKw, 0) / rows.length;
  };
  const fine = await replay(
    [
      { id: 'a', step: '10min' },
      { id: 'b', step: '15min' },
    ],
    NOON,
    NOON + 1,
  );
  const half = fine.forecasts.find(({ leadMinutes }) => leadMinutes === 30);
  const [a, b] = [...fine.members.values()].map((member) => meanOf(member, NOON, NOON + 30 * MINUTE));
  expect(half.powerKw).toBeCloseTo(a + b, 1);
  expect(half.energyKwh).toBe(half.powerKw / 2);

  const far = await replay(
    [
      { id: 'a', reach: '6h' },
      { id: 'b', step: '15min', reach: '5h' },
    ],
    NOON,
    NOON + 1,
  );
  const hourly = far.members
    .get('a')
    .forecasts.find((row) => row.issueTime === NOON && row.validTime === NOON + 5 * HOUR);
  expect(far.forecasts.map(({ leadMinutes }) => leadMinutes)).toEqual([60, 120, 180, 240, 300]);
  expect(far.forecasts[4].powerKw).toBeCloseTo(
    hourly.powerKw + meanOf(far.members.get('b'), NOON + 4 * HOUR, NOON + 5 * HOUR),
    0,
  );
});

test('a member with no outlook is missed by day, and not by night', async () => {
  const edit = (members) => (members.get('s1').outlook = []);
  const { outlook } = await replay(some(2), DAY_ONE, DAY_ONE + HOUR, { edit });
  expect([outlook.length, outlook[0].day, outlook[47].day]).toEqual([48, '2024-05-01', '2024-05-02']);
  expect(outlook[0]).toMatchObject({ powerKw: 0, isComplete: true });
  expect(outlook[11]).toMatchObject({ powerKw: NaN, energyKwh: NaN, missing: ['s1'], partialCapacityKw: 1000 });
});
