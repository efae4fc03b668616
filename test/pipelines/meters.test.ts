import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ingestStations } from '../../pipelines/ingest/ingest.js';
import { singly } from '../../pipelines/stage.js';
import { DAY, formatTime, HOUR, timesBetween } from '../../src/base/time.js';
import { loadBriefPeriods } from '../../src/store/measurements/brief-periods.js';
import { saveLosses } from '../../src/store/measurements/losses.js';
import { loadPeriods } from '../../src/store/measurements/periods.js';
import { pruneMeasurements } from '../../src/store/measurements/pruning.js';
import { copyOf, deployment } from '../support/database.js';
import {
  at,
  compared,
  configOf,
  csv,
  EXACT,
  generatedPower,
  meansOf,
  meterFolder,
  PLANT,
  powerCsv,
  QUARTER,
  readSite,
  trustedPower,
} from '../support/meter-site.js';

const ROWS = generatedPower(at(0), at(8));
const rows = (from, to) => ROWS.filter(({ time }) => time > from && time <= to);
const truth = (from, to, share = 1) => meansOf(rows(from, to).map((row) => ({ ...row, kw: share * row.kw })));

let database;
let count = 0;

async function plantWith(files, keys) {
  database ??= await copyOf('migrated');
  const { folder, write } = meterFolder(files);
  const id = `plant${count++}`;
  const periods = (step = HOUR) => loadPeriods(database.db, id, 0, at(100), step);
  const column = async (text) => (await database.query(text, [id])).map((row) => Object.values(row)[0]);
  return {
    ...{ id, folder, write, periods },
    remove: (name) => rmSync(join(folder, name)),
    async ingest(now = at(9), edit = {}) {
      keys = { ...keys, ...edit };
      const config = configOf(folder, { id, ...keys });
      const { context } = await deployment(config, database);
      return singly(ingestStations)(context(now), config.sites[0]);
    },
    /** The stored periods, beside those that the files give with no database. */
    async besideOffline(now) {
      const { hours, steps } = await readSite(folder, keys);
      const stored = [await periods(), await periods(QUARTER)];
      return [stored, [hours, steps].map((all) => all.filter(({ time }) => time <= now))];
    },
    hold: async (expected) =>
      compared(
        (await periods()).filter(({ time }) => expected.has(time)),
        expected,
      ),
    findings: async () =>
      (
        await column('select findings from reefcast.diagnoses where site_id = $1 order by diagnosed_at desc limit 1')
      ).flat(),
    retirements: () => column('select reason from reefcast.retirements where site_id = $1'),
    saveLoss: (from, to) =>
      saveLosses(database.db, id, {
        from,
        until: to,
        losses: [{ from, to, since: from, share: 0.25, isSteady: true }],
      }),
    losses: () => column('select share from reefcast.plant_losses where site_id = $1'),
    prune: (time) => pruneMeasurements(database.db, id, time),
  };
}

test('a station and a counter that sleeps at night, read as they grow, give what their whole files do', async () => {
  const files = (until, stationUntil) => {
    let [total, shown] = [5000, 5000];
    const logged = rows(at(0), until).flatMap((row) => {
      total += row.kw / 4;
      if (row.time <= at(1, 9) || row.time > at(1, 12)) shown = total;
      return row.kw > 0 ? { ...row, kw: shown.toFixed(4) } : [];
    });
    const light = powerCsv(rows(at(0), stationUntil), 'time,ghi,Irr', ({ ghi }) => `${ghi},${1.1 * ghi}`);
    return { 'm.csv': powerCsv(logged, 'time,kWh'), 's.csv': light };
  };
  const plant = await plantWith(files(at(1, 5), at(1, 5)), {
    station: { path: 's.csv', poa_column: 'Irr' },
    meter: { path: 'm.csv', running_total: true },
  });
  for (const now of [...timesBetween(at(1, 5), at(1, 21), 45 * 60_000), at(1, 23), at(2, 2), at(2, 8)]) {
    // The station's file is half an hour behind.
    for (const [name, text] of Object.entries(files(now, now - 2 * QUARTER))) plant.write(name, text);
    await plant.ingest(now);
    if (now === at(1, 23)) expect(trustedPower(await plant.periods()).get(now)).toBe(0);
  }
  const [stored, offline] = await plant.besideOffline(at(2, 8));
  expect(stored).toEqual(offline);
  expect((await plant.hold(truth(at(1), at(2)))).wrong).toEqual([]);
  const [brief] = await loadBriefPeriods(database.db, [{ siteId: plant.id, from: 0, to: at(9) }], QUARTER);
  expect(brief.map(({ time, poa, powerKw }) => [time, poa, powerKw])).toEqual(
    stored[1].map(({ time, poa, powerKw }) => [time, poa, powerKw]),
  );
});

const perInverter = (some, names) =>
  csv(
    'time,inverter,kW',
    some.flatMap(({ time, kw }) => names.map((name) => [formatTime(time), name, kw / 2])),
  );

test("an inverter's late file fills its gap, and one that comes to light takes back the low days before it", async () => {
  const plant = await plantWith(
    { 'a.csv': perInverter(rows(at(0), at(6)), ['A']) },
    { meter: { path: '.', sum_over: 'inverter' } },
  );
  await plant.ingest(at(6));
  plant.write('ab.csv', perInverter(rows(at(6), at(7)), ['A', 'B']));
  plant.write('a2.csv', perInverter(rows(at(7), at(8)), ['A']));
  await plant.ingest(at(8));
  expect((await plant.hold(truth(at(0), at(8)))).wrong).toEqual([]);
  expect(await plant.hold(truth(at(6), at(7)))).toEqual(EXACT);
  expect(await plant.findings()).toContainEqual(expect.objectContaining({ kind: 'meter_gap', verdict: 'wrong' }));

  plant.write('b.csv', perInverter(rows(at(0), at(8)), ['B']));
  await plant.ingest(at(8, 1));
  expect(await plant.hold(truth(at(0), at(8)))).toEqual(EXACT);
  expect(await plant.findings()).toEqual([]);
});

test("a correction outlasts its logger's growing file, and an edit", async () => {
  const spoilt = (until) => powerCsv(rows(at(0), until), 'time,power', ({ time, kw }) => (time === at(0, 12) ? 1 : kw));
  const plant = await plantWith({ 'log.csv': spoilt(at(0, 14)) }, { meter: { path: '.', unit: 'kW' } });
  await plant.ingest(at(0, 14));
  plant.write('fix.csv', powerCsv(rows(at(0, 11.75), at(0, 12))));
  await plant.ingest(at(0, 15));
  plant.remove('fix.csv');
  for (const hour of timesBetween(16, 26, 1)) {
    plant.write('log.csv', spoilt(at(0, hour)));
    await plant.ingest(at(0, hour));
  }
  await plant.ingest(at(2), { meter: { path: '.', unit: 'kW', label: 'end', column: 'power' } });
  expect(await plant.hold(truth(at(0), at(1)))).toEqual(EXACT);
  expect(await plant.retirements()).toEqual([]);
});

test('two files at odds leave a gap and a finding, until the config says which it is', async () => {
  const part = (share) => powerCsv(rows(at(0), at(3)), 'time,kW', ({ kw }) => share * kw);
  const plant = await plantWith({ 'a.csv': part(0.6), 'b.csv': part(0.4) }, { meter: { path: '.' } });
  await plant.ingest();
  expect((await plant.hold(truth(at(0), at(3)))).wrong).toEqual([]);
  expect((await plant.findings()).map(({ kind }) => kind)).toContain('meter_dispute');
  await plant.ingest(at(9, 1), { meter: ['a', 'b'].map((name) => ({ name, path: `${name}.csv` })) });
  expect(await plant.hold(truth(at(0), at(3)))).toEqual(EXACT);
  expect(await plant.findings()).toEqual([]);
});

const energyCsv = (some) => powerCsv(some, 'time,value', ({ kw }) => kw / 4);

test('a corrected unit mends the readings whose files are gone, and the means whose readings are', async () => {
  const files = { 'old.csv': energyCsv(rows(at(0), at(6))), 'new.csv': energyCsv(rows(at(6), at(8))) };
  const plant = await plantWith(files, { meter: { path: '.', unit: 'kW' } });
  await plant.ingest();
  plant.remove('old.csv');
  await plant.prune(at(2));
  await plant.saveLoss(at(3), at(4));
  expect(await plant.losses()).toEqual([0.25]);
  await plant.ingest(at(9, 1), { meter: { path: '.', unit: 'kWh' } });
  expect(await plant.losses()).toEqual([]);
  expect(await plant.hold(truth(at(0), at(8)))).toEqual(EXACT);
  expect(await plant.retirements()).toEqual([expect.stringMatching(/meter\.unit was changed from "kW" to "kWh"/)]);
});

test('an edit that follows a change in the export leaves the earlier readings as they are', async () => {
  const plant = await plantWith(
    { 'old.csv': powerCsv(rows(at(0), at(5)), 'time,value') },
    { meter: { path: '.', unit: 'kW' } },
  );
  await plant.ingest(at(5));
  plant.write('new.csv', energyCsv(rows(at(5), at(8))));
  await plant.ingest(at(8));
  await plant.ingest(at(9), { meter: { path: '.', unit: 'kWh' } });
  expect(await plant.hold(truth(at(0), at(8)))).toEqual(EXACT);
});

const localCsv = (some, heading, value, offset = 2 * HOUR) =>
  csv(
    `time,${heading}`,
    some.map((row) => [formatTime(row.time + offset).slice(0, -1), value(row)]),
  );

test("a corrected zone moves its own feed's history, and not the other's", async () => {
  const ofMeter = (some) => localCsv(some, 'kW', ({ kw }) => kw);
  const files = {
    'm/old.csv': ofMeter(rows(at(0), at(5))),
    'm/new.csv': ofMeter(rows(at(5), at(8))),
    's.csv': localCsv(rows(at(2), at(8)), 'ghi', ({ ghi }) => ghi),
  };
  const [meter, station] = ['m', 's.csv'].map((path) => ({ path, timezone: 'UTC' }));
  const plant = await plantWith(files, { meter, station });
  await plant.ingest();
  plant.remove('m/old.csv');
  await plant.ingest(at(9, 1), { meter: { ...meter, timezone: 'UTC+2' } });
  await plant.ingest(at(9, 2), { station: { ...station, timezone: 'UTC+2' } });
  expect(await plant.hold(truth(at(0), at(8)))).toEqual(EXACT);
  const noon = (await plant.periods(QUARTER)).find(({ time }) => time === at(4, 12));
  expect(noon.ghi).toBe(rows(at(4, 11.75), at(4, 12))[0].ghi);
});

test('readings of the wrong column are set aside, and come back if the edit is undone', async () => {
  const both = (some) => powerCsv(some, 'time,east,whole', ({ kw }) => `${kw / 2},${kw}`);
  const meter = { path: '.', unit: 'kW', column: 'east' };
  const plant = await plantWith(
    { 'old.csv': both(rows(at(0), at(4))), 'new.csv': both(rows(at(4), at(8))) },
    { meter },
  );
  await plant.ingest();
  plant.remove('old.csv');
  await expect(plant.ingest(at(9, 1), { meter: { ...meter, column: 'hole' } })).rejects.toThrow(/has no column "hole"/);
  expect(await plant.hold(truth(at(0), at(8), 0.5))).toEqual(EXACT);
  await plant.ingest(at(9, 2), { meter: { ...meter, column: 'whole' } });
  expect((await plant.hold(truth(at(0), at(8)))).wrong).toEqual([]);
  expect(await plant.hold(truth(at(4), at(8)))).toEqual(EXACT);
  await plant.ingest(at(9, 3), { meter });
  expect(await plant.hold(truth(at(0), at(8), 0.5))).toEqual(EXACT);
});

test.each([
  [1, 0],
  [0.5, 56],
])(
  'a meter that takes over from a power column keeps the earlier power only if they agree (%d)',
  async (share, gaps) => {
    const light = powerCsv(rows(at(0), at(8)), 'time,ghi,P', ({ ghi, kw }) => `${ghi},${share * kw}`);
    const plant = await plantWith(
      { 's.csv': light, 'm.csv': powerCsv(rows(at(4), at(8)), 'time,kW') },
      { station: { path: 's.csv' }, plant: { ...PLANT, power_column: 'P', power_unit: 'kW' } },
    );
    await plant.ingest();
    await plant.ingest(at(9, 1), { plant: PLANT, meter: { path: 'm.csv' } });
    const found = await plant.hold(truth(at(0), at(8)));
    expect([found.wrong, found.gaps.length >= gaps, found.gaps.length > 0]).toEqual([[], true, gaps > 0]);
  },
);

test('a power column that turns out to hold energy is mended, in its pruned hours too', async () => {
  const column = { ...PLANT, power_column: 'value', power_unit: 'kW' };
  const plant = await plantWith(
    { 's.csv': energyCsv(rows(at(0), at(8))) },
    { station: { path: '.', column: 'none' }, plant: column },
  );
  await plant.ingest();
  await plant.prune(at(3));
  await plant.ingest(at(9, 1), { plant: { ...column, power_unit: 'kWh' } });
  expect(await plant.hold(truth(at(0), at(8)))).toEqual(EXACT);
});

test("a station's second file is asked about where its power is at odds with the first's", async () => {
  const part = (share) => powerCsv(rows(at(0), at(0) + DAY), 'time,ghi,P', ({ ghi, kw }) => `${ghi},${share * kw}`);
  const keys = { station: { path: '.' }, plant: { ...PLANT, power_column: 'P', power_unit: 'kW' } };
  const plant = await plantWith({ 'a.csv': part(0.6), 'b.csv': part(0.4) }, keys);
  const problems = () =>
    database.query('select problem from reefcast.source_files where site_id = $1 and problem is not null', [plant.id]);
  await plant.ingest();
  expect(await problems()).toEqual([{ problem: expect.stringMatching(/disagree on the same times/) }]);
  await plant.ingest(at(9, 1), { station: { path: '.', corrections: true } });
  expect(await problems()).toEqual([]);
});

const asEnergy = (heading) => ({ 'm.csv': powerCsv(rows(at(0), at(3)), `time,${heading}`, ({ kw }) => kw / 4) });

test.each([
  ['with the column', asEnergy('value'), { unit: 'kW' }, { unit: 'kWh', column: 'value' }],
  ['over a wrong header', asEnergy('P (kW)'), {}, { unit: 'kWh', names: ['time', 'P'] }],
  ['in the header itself', asEnergy('P (kW)'), {}, {}, asEnergy('P (kWh)')],
])('a unit that is corrected %s reaches the stored readings', async (_, files, before, after, rewritten = {}) => {
  const plant = await plantWith(files, { meter: { path: '.', ...before } });
  await plant.ingest();
  for (const [name, text] of Object.entries(rewritten)) plant.write(name, text);
  await plant.ingest(at(9, 1), { meter: { path: '.', ...after } });
  expect(await plant.hold(truth(at(0), at(3)))).toEqual(EXACT);
});

test('so do a calibration in dull weather, and label: change', async () => {
  const dull = rows(at(0), at(3)).map(({ time, kw }) => ({ time: time - QUARTER, kw: 0.8 * kw }));
  const changes = dull.filter(({ kw }, i) => kw !== dull[i - 1]?.kw);
  const plant = await plantWith({ 'm.csv': powerCsv(changes, 'time,kW') }, { meter: { path: '.' } });
  await plant.ingest();
  await plant.ingest(at(9, 1), { meter: { path: '.', label: 'change' } });
  expect(await plant.hold(truth(at(0), at(3), 0.8))).toEqual(EXACT);
  await plant.ingest(at(9, 2), { meter: { path: '.', label: 'change', calibration: 0.5 } });
  expect(await plant.hold(truth(at(0), at(3), 0.4))).toEqual(EXACT);
});

test('a meter that is given a name keeps its readings and its devices, and a second one with no file leaves no sum', async () => {
  const files = {
    'm/old.csv': perInverter(rows(at(0), at(2)), ['A', 'B']),
    'm/new.csv': perInverter(rows(at(2), at(4)), ['A']),
  };
  const meter = { path: 'm', sum_over: 'inverter', name: 'main' };
  const plant = await plantWith(files, { meter: { ...meter, name: undefined } });
  await plant.ingest();
  plant.remove('m/old.csv');
  await plant.ingest(at(9, 1), { meter });
  expect((await plant.hold(truth(at(0), at(4)))).wrong).toEqual([]);
  expect([await plant.hold(truth(at(0), at(2))), await plant.retirements()]).toEqual([EXACT, []]);

  await expect(plant.ingest(at(9, 2), { meter: [meter, { name: 'roof', path: 'roof' }] })).rejects.toThrow(
    /does not exist/,
  );
  expect([...trustedPower(await plant.periods()).values()].filter(Boolean)).toEqual([]);
  expect(await plant.retirements()).toHaveLength(1);
});

test('a stray file that is taken away ends its dispute', async () => {
  const part = (share) => powerCsv(rows(at(0), at(2)), 'time,kW', ({ kw }) => share * kw);
  const plant = await plantWith({ 'a.csv': part(1), 'stray.csv': part(0.4) }, { meter: { path: '.' } });
  await plant.ingest();
  plant.remove('stray.csv');
  await plant.ingest(at(9, 1));
  expect([await plant.hold(truth(at(0), at(2))), await plant.findings()]).toEqual([EXACT, []]);
});
