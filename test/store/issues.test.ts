import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { snakeCase } from '../../src/base/field-names.js';
import { HOUR, MINUTE } from '../../src/base/time.js';
import { PAST_FIELDS } from '../../src/forecasting/issuing/past.js';
import { loadPasts } from '../../src/store/issues/calibration-sample.js';
import { loadIssues } from '../../src/store/issues/load-issues.js';
import { saveIssues } from '../../src/store/issues/save-issues.js';
import { deployment } from '../support/database.js';
import { smallSite, START } from '../support/small-site.js';

const STEP = 15 * MINUTE;
const decimal = (scale) =>
  fc.oneof(
    fc.constantFrom(0, NaN),
    fc.nat(2e9).map((whole) => whole / scale),
  );
const methods = fc.constantFrom('full', 'fleet_wrf_only', 'blend', 'climatology');
const asArrays = (past) => Object.fromEntries(PAST_FIELDS.map((name) => [name, Array.from(past[name])]));
let live;
let issueTime = START;
beforeAll(async () => (live = await deployment(smallSite({ days: 0 }).config)));

const head = (product) => {
  issueTime += 24 * HOUR;
  return { siteId: 'small', product, step: STEP, issueTime, issuedAt: issueTime, revision: 0, isHindcast: false };
};

test('periods come back as they were stored, to the loader and to SQL, with gaps, repeats and nulls', async () => {
  const values = {
    ...{ ghi: decimal(100), clearSky: fc.constantFrom(0, 19.99, 870.07), powerKw: decimal(10) },
    ...{ capacityKw: fc.constantFrom(NaN, 4200.123), plantState: fc.constantFrom(null, 'limited'), method: methods },
    ...{ modelId: fc.constantFrom(null, 2 ** 40), day: fc.constantFrom('2024-05-20', '2024-12-31') },
  };
  const fields = Object.keys(values);
  const runs = fc.array(fc.tuple(fc.record(values), fc.integer({ min: 1, max: 3 }), fc.constantFrom(1, 1, 1, 5)), {
    minLength: 1,
  });
  const stores = fc.asyncProperty(runs, async (repeated) => {
    const issue = head('outlook');
    let validTime = issueTime;
    const periods = repeated.flatMap(([period, count, gap]) =>
      Array.from({ length: count }, () => ({ ...period, validTime: (validTime += gap * STEP) })),
    );
    await saveIssues(live.db, [{ ...issue, periods }]);

    const span = { id: 'small', step: STEP, to: issueTime };
    expect((await loadIssues(live.db, [span], { product: 'outlook', versions: 'newest' }, fields))[0]).toMatchObject(
      periods,
    );
    const inSql = await live.query(
      `select ${fields.map(snakeCase)}, valid_time from reefcast.issue_periods where issue_time = $1 order by valid_time`,
      [new Date(issueTime)],
    );
    const cells = (row) => Object.values(row).map((value) => (Number.isNaN(value) ? null : value));
    expect(inSql.map(cells)).toEqual(periods.map(cells));
  });
  await fc.assert(stores, { seed: 21, numRuns: 40 });
});

test('calibration reads back exactly what an issue sampled', async () => {
  const numbers = PAST_FIELDS.map((name) => [name, decimal(/Kw$|^power/.test(name) ? 10 : 100)]);
  const period = fc.record({
    ...Object.fromEntries(numbers),
    ...{ validTime: fc.nat(99).map((hours) => START + hours * HOUR), lead: fc.nat(144) },
    ...{ method: methods, powerMethod: fc.constantFrom(null, 'physical', 'station_only') },
  });
  const stores = fc.asyncProperty(fc.array(period), async (sample) => {
    const issue = head('forecast');
    await saveIssues(live.db, [{ ...issue, sample, periods: [{ validTime: issueTime + STEP, clearSky: 0 }] }]);
    const [unpack] = await loadPasts(
      live.db,
      [{ siteId: 'small', since: { ghi: 0, power: 0 } }],
      'forecast',
      STEP,
      issueTime,
      issueTime + 1,
    );
    expect(asArrays(unpack())).toEqual(
      Object.fromEntries(PAST_FIELDS.map((name) => [name, sample.map((each) => each[name])])),
    );
  });
  await fc.assert(stores, { seed: 21, numRuns: 20 });
});

test('what retired power models issued is left out of calibration, and GHI stays', async () => {
  const period = { ...Object.fromEntries(PAST_FIELDS.map((name) => [name, 1])), method: 'full', powerMethod: 'full' };
  const issues = [head('forecast'), head('forecast')].map((issue) => {
    const validTime = issue.issueTime + STEP;
    return { ...issue, sample: [{ ...period, validTime }], periods: [{ validTime, clearSky: 0 }] };
  });
  await saveIssues(live.db, issues);
  const sites = [{ siteId: 'small', since: { ghi: 0, power: issueTime } }];
  const [unpack] = await loadPasts(live.db, sites, 'forecast', STEP, issues[0].issueTime, issueTime + 1);
  expect(asArrays(unpack())).toMatchObject({
    ghi: [1, 1],
    lowerWidth: [1, 1],
    possibleKw: [NaN, 1],
    learntKw: [NaN, 1],
  });
});
