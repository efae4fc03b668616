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
    const reading = { rows, now, capacityKw: () => CAPACITY, initialBefore: i === 0 ? initialBefore : -Infinity };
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

/** The same, with the times of the readings as text. */
const read = (...readings) => after(readings.map(([time, ...rows]) => [at(time), rows]));
const hours = (from, to, availableKw = 0) => row(`2024-06-03T${from}:00`, `2024-06-03T${to}:00`, availableKw);

test.each([
  ['ended early', '02T12', [hours('08', '15', 2000)]],
  ['entered late and ended early', '03T12', [hours('08', '15', 2000)]],
  ['given another power', '02T12', [hours('08', '18', 1500)]],
  ['begun an hour earlier', '02T12', [hours('07', '18', 2000)]],
  ['split', '02T12', [hours('08', '10', 2000), hours('10', '14', 1000)]],
])('a curtailment that is %s at 15:00 and tidied at 18:00 is remembered', (_, entered, rows) => {
  const first = [`2024-06-${entered}:00`, hours('08', '18', 2000)];
  expect(read(first, ['2024-06-03T15:00', ...rows], ['2024-06-03T18:00'])).toEqual(rows);
});

test('an outage that is extended twice and then tidied is remembered', () => {
  const until = (day) => row('2024-06-03T00:00', `2024-06-${day}T00:00`);
  const edits = [
    ['2024-06-16T00:00', until(18)],
    ['2024-06-18T06:00', until(19)],
  ];
  expect(read(['2024-06-02T00:00', until(17)], ...edits, ['2024-06-19T08:00'])).toEqual([until(19)]);
});

test.each(['2022-06-03T09:00', '2023-07-03T09:00'])('a mistyped year that becomes %s still goes', (from) => {
  const wrong = { ...YEAR, from: at(from) };
  expect(read(['2024-06-02T12:00', YEAR], ['2024-06-03T12:00', wrong], ['2024-06-05T12:00'])).toEqual([]);
});

test('an edit inherits neither the age of a sound row for a mistyped year, nor the wait of a mistyped year', () => {
  expect(read(['2024-06-02T12:00', OUTAGE], ['2024-07-01T12:00', YEAR], ['2024-07-02T12:00'])).toEqual([]);
  expect(read(['2024-06-02T12:00', YEAR], ['2024-06-03T13:00', OUTAGE], ['2024-06-03T14:00'])).toEqual([OUTAGE]);
});

describe('a tidied outage', () => {
  const outage = hours('08', '16');
  const later = (...readings) => read(['2024-06-02T12:00', outage], ['2024-06-03T20:00'], ...readings);

  test.each([hours('06', '18', 2000), hours('08', '16', 2000), hours('08', '18')])('outlasts a new row %o', (added) => {
    const moved = { ...added, from: added.from + 7 * DAY, to: added.to + 7 * DAY };
    expect(later(['2024-06-04T20:00', added])).toEqual(orderedLimits([added, outage]));
    expect(later(['2024-06-04T20:00', added], ['2024-06-04T20:05', moved])).toEqual([outage, moved]);
  });

  test('outlasts being listed and deleted again', () => {
    expect(later(['2024-06-04T20:00', outage], ['2024-06-04T20:05'])).toEqual([outage]);
  });

  test('is taken back for the time of the row only', () => {
    expect(later(['2024-06-04T20:00', hours('08', '14', CAPACITY)])).toEqual([hours('14', '16')]);
  });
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
