import fc from 'fast-check';
import { DateTime } from 'luxon';
import { expect, test } from 'vitest';
import { groupBy } from '../../src/base/collections.js';
import { InputError } from '../../src/base/errors.js';
import { DAY, HOUR, MINUTE } from '../../src/base/time.js';
import { compared, generatedPower, meansOf, meterFolder, QUARTER, readSite } from '../support/meter-site.js';

const RUNS = Number(process.env.REEFCAST_PROPERTY_RUNS ?? 120);
const one = (...values) => fc.constantFrom(...values);
const SHARES = [[1], [0.52, 0.48], [0.5, 0.3, 0.2]];

const exports = fc.record({
  // The second has the autumn's change of the clocks in it.
  start: one(Date.UTC(2024, 4, 20), Date.UTC(2024, 9, 26), Date.UTC(2024, 0, 12)),
  step: one(5 * MINUTE, QUARTER, QUARTER, 30 * MINUTE),
  shares: one(...SHARES),
  devices: one('columns', 'rows', 'meters'),
  kind: one('power', 'power', 'energy', 'daily total', 'total'),
  prefix: one('', 'k', 'k', 'M'),
  unitIn: one('config', 'header', 'both', 'cells'),
  sign: one(1, 1, -1),
  label: one('end', 'end', 'start', 'change'),
  lateBy: one(0, 0, 7000, MINUTE),
  zone: one('UTC', 'Europe/Madrid', 'UTC+1'),
  files: one('one', 'daily', 'dated names'),
  hasTags: fc.boolean(),
  byDayOnly: fc.boolean(),
  newestFirst: fc.boolean(),
  isEuropean: fc.boolean(),
  fault: one('none', 'none', 'lost rows', 'blanks', 'dip', 'stall', 'rollover', 'zero at night', 'outage'),
  faultHour: fc.double({ min: 5, max: 17, noNaN: true }),
  faultSteps: one(1, 2, 5, 20, 150),
  slip: one('none', 'none', 'none', 'unit', 'no sum', 'no where', 'no running total'),
});

/** What one device logs: a time and a value for each row. */
function logOf(truth, share, isFaulty, plan) {
  const { step, kind, fault, byDayOnly, label } = plan;
  const isTotal = kind.endsWith('total');
  const scale = { '': 1000, k: 1, M: 0.001 }[plan.prefix] * plan.sign;
  let [total, shown] = kind === 'total' ? [40_000, 40_000] : [0, 0];
  const rows = truth.flatMap(({ time, kw, ghi, isHit: inFault }) => {
    const isHit = isFaulty && inFault;
    const kwh = (kw * share * step) / HOUR;
    total = (kind === 'daily total' && time % DAY === step ? 0 : total) + kwh;
    if (!(fault === 'stall' && isHit)) shown = total;
    let value = isTotal ? shown : kind === 'energy' ? kwh : kw * share;
    if (isTotal && ((fault === 'dip' && isHit) || (fault === 'zero at night' && ghi === 0))) value = 0;
    if (kind === 'total' && fault === 'rollover') value %= 40_000 + 3000 * share;
    if ((byDayOnly && kw === 0 && ghi < 20) || (fault === 'lost rows' && isHit)) return [];
    const text = fault === 'blanks' && isHit ? '' : String(Number((value * scale).toFixed(9)));
    return { time: (label === 'end' ? time : time - step) + plan.lateBy, text };
  });
  return label === 'change' ? rows.filter(({ text }, i) => text !== rows[i - 1]?.text) : rows;
}

/** Leaves out what no logger does, and what no reader could know. */
function feasible(plan) {
  const isTotal = plan.kind.endsWith('total');
  const fits = { ...plan, label: plan.label === 'change' && plan.kind !== 'power' ? 'end' : plan.label };
  if (fits.label === 'change') {
    Object.assign(fits, { byDayOnly: false, lateBy: Math.min(plan.lateBy, 7000) });
    if (fits.fault !== 'outage') fits.fault = 'none';
    if (fits.devices === 'columns') fits.devices = 'rows';
  }
  if (!isTotal && ['dip', 'stall', 'rollover', 'zero at night'].includes(fits.fault)) fits.fault = 'none';
  // A day's total that hides until it begins again reads exactly as an outage does.
  if (plan.kind === 'daily total' && ['stall', 'dip'].includes(fits.fault))
    Object.assign(fits, { faultSteps: Math.min(plan.faultSteps, 5), faultHour: Math.min(plan.faultHour, 12) });
  // So does any counter that has yet to catch up when the record ends.
  if (isTotal) fits.faultSteps = Math.min(fits.faultSteps, ((36 - fits.faultHour) * HOUR) / plan.step);
  return fits;
}

function written(plan, truth) {
  const { shares, kind, isEuropean, zone, slip } = plan;
  const unit = `${plan.prefix}W${kind === 'power' ? '' : 'h'}`;
  const names = shares.map((_, i) => `INV${i + 1}`);
  const logs = shares.map((share, i) => logOf(truth, share, i === 0, plan));
  const cell = (text = '') =>
    (isEuropean ? text.replace('.', ',') : text) + (text && plan.unitIn === 'cells' ? ` ${unit}` : '');
  const heading = (name) => (['header', 'both'].includes(plan.unitIn) ? `${name} (${unit})` : name);
  const layout = shares.length === 1 ? 'meters' : plan.devices;
  const byTime = logs.map((log) => new Map(log.map(({ time, text }) => [time, text])));
  const tables = {
    meters: () =>
      logs.map((log) => ({ header: [heading('value')], rows: log.map(({ time, text }) => [time, cell(text)]) })),
    rows: () => [
      {
        header: ['inverter', heading('value')],
        rows: logs.flatMap((log, i) => log.map(({ time, text }) => [time, names[i], cell(text)])),
      },
    ],
    columns: () => [
      {
        header: names.map(heading),
        rows: [...new Set(logs.flat().map(({ time }) => time))].map((time) => [
          time,
          ...byTime.map((log) => cell(log.get(time))),
        ]),
      },
    ],
  }[layout]();

  const files = {};
  for (const [i, table] of tables.entries()) {
    const tagged = table.rows.flatMap((row) => [
      [...row, 'pv'],
      [
        row[0],
        ...row.slice(1, layout === 'rows' ? 2 : 1),
        ...row.slice(layout === 'rows' ? 2 : 1).map(() => cell('7')),
        'load',
      ],
    ]);
    const rows = (plan.hasTags ? tagged : table.rows)
      .sort((a, b) => a[0] - b[0])
      .map(([time, ...cells]) => [DateTime.fromMillis(time, { zone }), ...cells]);
    for (const [day, some] of groupBy(rows, ([time]) => (plan.files === 'one' ? 'all' : time.toISODate()))) {
      const format = `${plan.files === 'dated names' ? '' : isEuropean ? 'dd.MM.yyyy ' : 'yyyy-MM-dd '}HH:mm:ss`;
      const lines = some.map(([time, ...cells]) => [time.toFormat(format), ...cells]);
      const all = [
        ['time', ...table.header, ...(plan.hasTags ? ['tag'] : [])],
        ...(plan.newestFirst ? lines.reverse() : lines),
      ];
      files[`${i}/${day}.csv`] = `${all.map((cells) => cells.join(isEuropean ? ';' : ',')).join('\n')}\n`;
    }
  }

  const isStated = plan.unitIn !== 'config';
  const otherUnit =
    kind === 'energy' ? `${plan.prefix}W` : `${plan.prefix === 'k' ? 'M' : 'k'}${unit.replace(/^[kM]/, '')}`;
  const keys = {
    timezone: zone,
    label: plan.label,
    column: layout === 'columns' ? names : 'value',
    unit: slip === 'unit' && isStated ? otherUnit : ['config', 'both'].includes(plan.unitIn) ? unit : undefined,
    calibration: plan.sign,
    decimal: isEuropean ? ',' : undefined,
    running_total: kind.endsWith('total') && slip !== 'no running total' ? true : undefined,
    sum_over: layout === 'rows' && slip !== 'no sum' ? 'inverter' : undefined,
    where: plan.hasTags && slip !== 'no where' ? { tag: 'pv' } : undefined,
  };
  const meter =
    slip === 'no sum' ? { ...keys, path: '.' } : tables.map((_, i) => ({ ...keys, name: `m${i}`, path: String(i) }));
  return { files, meter };
}

/** Of 900 kW. What a plant gives in the twilight that a counter or a sleeping inverter hides is under this. */
const TOLERANCE = { exact: 0.01, twilight: 25 };

test('whatever kinds of export are combined, a value is right, a gap, or refused', async () => {
  let read = 0;
  const check = async (given) => {
    const plan = feasible(given);
    const faultFrom = plan.start + DAY + plan.faultHour * HOUR;
    const truth = generatedPower(plan.start, plan.start + 3 * DAY, plan.step, `sky ${plan.faultSteps}`).map((row) => {
      const isHit = row.time > faultFrom && row.time <= faultFrom + plan.faultSteps * plan.step;
      return { ...row, isHit, kw: isHit && plan.fault === 'outage' ? 0 : row.kw };
    });
    const { files, meter } = written(plan, truth);
    const step = plan.step > QUARTER ? plan.step : QUARTER;
    const data = await readSite(meterFolder(files).folder, { meter, step: `${step / MINUTE}min` }).catch((error) => {
      if (!(error instanceof InputError) || plan.slip === 'none') throw error;
    });
    const isAsked = !data || data.problems.length > 0 || data.meterFaults.some(({ kind }) => kind === 'dispute');
    if (isAsked && plan.slip !== 'none') return;
    read++;
    if (plan.fault !== 'blanks') expect(data.problems).toEqual([]);
    const isSound = plan.fault === 'none' || plan.fault === 'zero at night';
    const tolerance = isSound ? TOLERANCE.exact : TOLERANCE.twilight;
    for (const [periods, length] of [
      [data.steps, step],
      [data.hours, HOUR],
    ]) {
      const means = meansOf(truth, length);
      const { wrong, gaps } = compared(periods, means, tolerance);
      expect(wrong).toEqual([]);
      // A counter's first row, and the twilight of a logger that sleeps, may be gaps.
      const isMissed = (time) => means.get(time) > 200 && time > plan.start + 12 * HOUR;
      if (isSound) expect(gaps.filter(isMissed)).toEqual([]);
    }
  };
  await fc.assert(fc.asyncProperty(exports, check), { numRuns: RUNS, seed: 22, endOnFailure: true });
  expect(read).toBeGreaterThan(RUNS / 2);
});
