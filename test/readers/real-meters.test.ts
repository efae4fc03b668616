import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { checkSite } from '../../pipelines/offline/check.js';
import { inspectMeter } from '../../pipelines/offline/inspect-meter.js';
import { loadConfig, parseConfig } from '../../src/config/config.js';
import { readFeeds } from '../../src/sources/read-feeds.js';
import { scratch } from '../support/files.js';
import { compared, EXACT } from '../support/meter-site.js';
import { hasReference, reference } from '../support/reference.js';

const real = (name) => reference('meters', 'real', name);
const cellsOf = (path, delimiter = ',') =>
  readFileSync(path, 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(delimiter));
const total = (values) => values.reduce((a, b) => a + b, 0);
const energyOf = ({ days }) => total(days.map(({ energyKwh }) => energyKwh));

describe.skipIf(!hasReference)('the reference meters', () => {
  const sites = hasReference ? loadConfig(reference('meters', 'reefcast.yaml')).sites : [];

  test.each(sites.map((site) => [site.id, site]))('%s gives the expected hours', async (id, site) => {
    const rows = cellsOf(reference('meters', 'expected-hourly.csv')).slice(1);
    const expected = new Map(rows.map(([time, kw]) => [Date.parse(time), Number(kw)]));
    const { hours, problems } = await readFeeds(site, 0, Infinity, scratch());
    const { wrong, gaps } = compared(hours, expected, 0.1);
    if (id === 'unit-changes') {
      expect([wrong, gaps.length, problems]).toEqual([[], 12, [expect.stringMatching(/05-22\.csv: .* is in MW/)]]);
      const unset = { ...site, meters: [{ ...site.meters[0], unit: undefined }] };
      expect(compared((await readFeeds(unset, 0, Infinity, scratch())).hours, expected, 0.1)).toEqual(EXACT);
    } else {
      expect({ wrong, gaps }).toEqual(EXACT);
      expect((await checkSite(site, { now: Date.UTC(2019, 4, 23, 16), replay: true }, scratch())).wrong).toEqual([]);
    }
  });

  test('SERF, with its stamps a minute late, passes the check either way', async () => {
    const feed = { path: real('serf_west_15min.csv'), timezone: 'UTC-7' };
    const station = { ...feed, column: 'none', poa_column: 'poa_irradiance__771' };
    const plant = { dc_kw: 6, tilt: 45, azimuth: 165 };
    for (const keys of [
      { plant, meter: { ...feed, column: 'ac_power__773', unit: 'W' } },
      { plant: { ...plant, power_column: 'ac_power__773', power_unit: 'W' } },
    ]) {
      const site = { id: 'serf', latitude: 39.742, longitude: -105.173, step: '15min', station, ...keys };
      const [parsed] = parseConfig({ sites: [site] }, '.').sites;
      const { wrong, understood } = await checkSite(parsed, { now: Date.UTC(2022, 0, 6), replay: true }, scratch());
      expect(wrong).toEqual([]);
      expect(understood.measured).toMatch(/plane-of-array irradiance, up to (9\d\d|1\d{3}) /);
    }
  });

  test("SENEC's drifting rows give their mean, with no gap", async () => {
    const place = { latitude: 51, longitude: 7, elevation: 0 };
    const { checked } = await inspectMeter(
      real('senec.csv'),
      { column: ['Stromerzeugung'], timezone: 'Europe/Berlin' },
      place,
    );
    const logged = cellsOf(real('senec.csv'), ';')
      .slice(1)
      .map((cells) => Number(cells[6].replace(',', '.')));
    const byDay = checked.filter(({ irradiance }) => irradiance.clear > 100).map(({ power }) => power.value);
    expect(total(byDay) / byDay.length / (total(logged) / logged.length)).toBeCloseTo(1, 1);
    expect(byDay).toHaveLength(20);
  });

  test("Fluvius's two registers add up to the file's energy, through the change of the clocks", async () => {
    const where = { Register: ['Injection Day', 'Injection Night'] };
    const injected = cellsOf(real('fluvius.csv'), ';').filter((cells) => cells[7].startsWith('Injection'));
    const billed = total(injected.map((cells) => Number(cells[8].replace(',', '.'))));
    for (const sumOver of [undefined, 'Register']) {
      const settings = { column: ['Volume'], where, sumOver, timezone: 'Europe/Brussels' };
      const found = await inspectMeter(real('fluvius.csv'), settings, { latitude: 51, longitude: 4.4, elevation: 0 });
      expect([found.detected.unit, found.detected.label, found.notes]).toEqual(['kWh', 'start', []]);
      expect(energyOf(found)).toBeCloseTo(billed, 3);
    }
  });

  test("NEM12's export channel adds up to the file's energy", async () => {
    const records = cellsOf(real('nem12.csv'));
    const exported = records.slice(
      2,
      records.findLastIndex(([kind]) => kind === '200'),
    );
    const found = await inspectMeter(real('nem12.csv'), {}, { latitude: -27.5, longitude: 153, elevation: 0 });
    expect(energyOf(found)).toBeCloseTo(total(exported.flatMap((cells) => cells.slice(2, 290).map(Number))), 3);
  });
});
