import { describe, expect, test } from 'vitest';
import { DAY, formatDay, HOUR, MINUTE } from '../../src/base/time.js';
import { revisedDays, reviseLimits } from '../../src/solar/limit-revision.js';
import { orderedLimits } from '../../src/solar/plant-limits.js';

const CAPACITY = 5000;
const at = (text) => Date.parse(`${text}Z`);
const row = (from, to, availableKw = 0) => ({ from: at(from), to: at(to), availableKw });
const ENTERED = at('2024-06-02T12:00');
const OUTAGE = row('2024-06-03T09:00', '2024-06-03T13:00');
const YEAR = row('2023-06-03T09:00', '2024-06-03T13:00');

/** The limits in force after the file has been read at each of some times. */
function after(readings, { entries = [], initialBefore = -Infinity } = {}) {
  for (const [i, [now, rows]] of readings.entries()) {
    const reading = { rows, now, capacityKw: CAPACITY, initialBefore: i === 0 ? initialBefore : -Infinity };
    const { entered, withdrawn, unlisted } = reviseLimits(entries, reading);
    entries = [
      ...entries
        .filter((old) => !withdrawn.includes(old))
        .map((old) => (unlisted.includes(old) ? { ...old, unlistedAt: now } : old)),
      ...entered.map((each) => ({ ...each, enteredAt: now })),
    ];
    expect(reviseLimits(entries, { ...reading, now: now + HOUR })).toEqual({
      entered: [],
      withdrawn: [],
      unlisted: [],
    });
  }
  return orderedLimits(entries).filter(({ availableKw }) => availableKw < CAPACITY);
}

const edited = (before, wait, rows, options) =>
  after(
    [
      [ENTERED, before],
      [ENTERED + wait, rows],
    ],
    options,
  );

describe.each([
  ['five minutes', 5 * MINUTE],
  ['a day', DAY],
  ['a month', 30 * DAY],
])('mended after %s', (_, wait) => {
  test.each([
    ['the year of from', YEAR],
    ['the day of from', row('2024-06-02T09:00', '2024-06-03T13:00')],
    ['the year of to', row('2024-06-03T09:00', '2025-06-03T13:00')],
    ['both years', row('2023-06-03T09:00', '2023-06-03T13:00')],
    ['the time zone', row('2024-06-03T07:00', '2024-06-03T11:00')],
    ['the power', { ...OUTAGE, availableKw: 300 }],
  ])('a typo in %s leaves nothing', (_, typo) => {
    expect(edited([typo], wait, [OUTAGE])).toEqual([OUTAGE]);
    expect(edited([typo], wait, [OUTAGE], { initialBefore: ENTERED })).toEqual([OUTAGE]);
  });
});

test.each([5 * MINUTE, DAY, 6 * DAY])('a mistyped year that is deleted after %i ms leaves nothing', (wait) => {
  expect(edited([YEAR], wait, [])).toEqual([]);
  expect(edited([YEAR], wait, [], { initialBefore: ENTERED })).toEqual([]);
});

test('a deleted row is remembered as far as it has passed', () => {
  expect(edited([OUTAGE], HOUR, [])).toEqual([]);
  expect(edited([OUTAGE], DAY, [])).toEqual([row('2024-06-03T09:00', '2024-06-03T12:00')]);
  expect(edited([OUTAGE], 2 * DAY, [])).toEqual([OUTAGE]);
  const trip = row('2024-06-02T11:30', '2024-06-02T18:00');
  expect(edited([trip], 2 * HOUR, [])).toEqual([row('2024-06-02T11:30', '2024-06-02T14:00')]);
});

test('a limit that was entered after the fact is remembered, unless it is deleted at once', () => {
  const day = row('2024-05-01T10:00', '2024-05-01T14:00', 1200);
  const months = row('2024-02-01T00:00', '2024-04-01T00:00', 3000);
  expect(edited([day, months], 21 * DAY, [])).toEqual([months, day]);
  expect(edited([day], DAY, [])).toEqual([day]);
  expect(edited([day], 5 * MINUTE, [])).toEqual([]);
  expect(edited([day], 5 * MINUTE, [], { initialBefore: ENTERED })).toEqual([day]);
});

test('other rows over the same time do not erase a tidied outage', () => {
  const curtailed = row('2024-06-01T00:00', '2024-12-01T00:00', 3000);
  expect(edited([curtailed, OUTAGE], 2 * DAY, [curtailed])).toEqual([curtailed, OUTAGE]);
  const [typo, meant] = [row('2023-06-09T09:00', '2024-06-09T13:00'), row('2024-06-09T09:00', '2024-06-09T13:00')];
  const files = [[OUTAGE], [typo], [meant]];
  expect(after(files.map((rows, i) => [ENTERED + 2 * i * DAY, rows]))).toEqual([OUTAGE, meant]);
});

test('a row that comes back takes the place of what was remembered of it', () => {
  const long = row('2024-06-03T09:00', '2024-06-30T00:00');
  expect(after([[long], [], [long]].map((rows, i) => [ENTERED + i * DAY, rows]))).toEqual([long]);
  expect(after([[OUTAGE], [], [OUTAGE]].map((rows, i) => [ENTERED + 2 * i * DAY, rows]))).toEqual([OUTAGE]);
});

test('a row at full capacity takes back what is remembered of its time, and may then be deleted', () => {
  const entries = [{ ...YEAR, enteredAt: null, unlistedAt: null }];
  const now = at('2024-07-01T00:00');
  const takeBack = (free) =>
    after(
      [[], [free], []].map((rows, i) => [now + i * HOUR, rows]),
      { entries },
    );
  expect(after([[now, []]], { entries })).toEqual([YEAR]);
  expect(takeBack(row('2023-01-01T00:00', '2024-07-01T00:00', CAPACITY))).toEqual([]);
  expect(takeBack(row('2024-01-01T00:00', '2024-01-02T00:00', CAPACITY))).toEqual([
    row('2023-06-03T09:00', '2024-01-01T00:00'),
    row('2024-01-02T00:00', '2024-06-03T13:00'),
  ]);
});

test('only the measured days whose limits differ are checked again', () => {
  const days = (old, changed) =>
    revisedDays({ withdrawn: [old], entered: [changed] }, at('2024-05-30T05:00'), ENTERED).map(formatDay);
  expect(days(YEAR, OUTAGE)).toEqual(['2024-05-30', '2024-05-31', '2024-06-01', '2024-06-02']);
  expect(days(YEAR, { ...YEAR, to: at('2024-06-01T12:00') })).toEqual(['2024-06-01', '2024-06-02']);
  expect(days(YEAR, { ...YEAR, to: ENTERED })).toEqual([]);
});
