import { expect, test } from 'vitest';
import { DAY, HOUR, MINUTE, timesBetween } from '../../src/base/time.js';
import { parseConfig } from '../../src/config/config.js';
import { DEMO_LOCATION, generatedStationCsv } from '../../src/demo/generate.js';
import { History } from '../../src/forecasting/history/history.js';
import { satelliteSeries } from '../../src/forecasting/history/satellite-series.js';
import { Composer } from '../../src/forecasting/issuing/compose.js';
import { issueOutcomes } from '../../src/forecasting/scoring/outcomes.js';
import { MemoryArchive } from '../../pipelines/offline/memory-archive.js';
import { periodMeans } from '../../src/stations/periods.js';
import { checkSamples } from '../../src/stations/quality.js';
import { PLANT, START } from '../support/small-site.js';

const QUARTER = 15 * MINUTE;
const NOON = START + 12 * HOUR;

/** Generated weather. */
const samplesEvery = (step) =>
  generatedStationCsv(START - 24 * DAY, START + DAY, step)
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split(','))
    .map(([time, ghi, , kw]) => ({
      ...{ time: Date.parse(time), label: 'end', suspect: false },
      ...{ ghi: Number(ghi), extras: { power_kw: Number(kw) } },
    }));
const TRUTH = samplesEvery(QUARTER);
const truthAt = (time) => TRUTH.find((sample) => sample.time === time);
const scaled = (samples, factor) => samples.map((sample) => ({ ...sample, ghi: sample.ghi * factor(sample.time) }));

function historyOf(keys, { measured = TRUTH, seen = scaled(TRUTH, () => 0.8) } = {}) {
  const satellite = { path: 'satellite.csv', available_after: '30min' };
  const top = { selection: { method: 'none' }, model: { members: 2, hidden: 8 } };
  const given = { id: 'site', ...DEMO_LOCATION, step: '15min', reach: '1h', satellite, ...keys };
  const [site] = parseConfig({ ...top, sites: [given] }, '.').sites;
  const own = site.measuresGhi ? measured : scaled(measured, () => NaN);
  const checked = site.station ? checkSamples(own, site) : [];
  const [hours, steps] = [HOUR, QUARTER].map((step) => periodMeans(checked, site, step));
  return new History(site, hours, [], { steps, satellite: satelliteSeries(seen, site) });
}

const issue = async (history, time = NOON, step = QUARTER) =>
  (await new Composer(history).issue(time, step, new MemoryArchive(history, history.site.schedule, time, []).at(time)))
    .forecasts;

const station = (delay, keys = {}) => ({ station: { path: 'station.csv', available_after: delay, ...keys } });

test('a satellite is corrected to the pyranometer, on any grid, and is seen only as late as it comes', () => {
  const end = NOON - 30 * MINUTE;
  for (const step of [10, 15, 30].map((minutes) => minutes * MINUTE)) {
    const known = historyOf(station('1d'), { seen: scaled(samplesEvery(step), () => 0.8) }).asOf(NOON, QUARTER);
    const ratios = timesBetween(end - 3 * HOUR, end, QUARTER).map((time) => known.satellite(time) / truthAt(time).ghi);
    expect(ratios.reduce((a, b) => a + b) / ratios.length).toBeCloseTo(1, 1);
    expect([known.satellite(end + QUARTER), known.ghi(end), known.of('ghi').measured(end)]).toEqual([NaN, NaN, NaN]);
  }
});

test('nothing that has yet to arrive moves a forecast, and the newest value that has arrived does', async () => {
  const from = (time, factor) => (each) => (each > time ? 0.3 : 1) * factor;
  const withDimming = (seenFrom, measuredFrom) =>
    historyOf(station('1d'), {
      seen: scaled(TRUTH, from(seenFrom, 0.8)),
      measured: scaled(TRUTH, from(measuredFrom, 1)),
    });
  const arrived = NOON - 30 * MINUTE;
  for (const step of [QUARTER, HOUR]) {
    const sound = await issue(withDimming(Infinity, Infinity), NOON, step);
    expect(new Set(sound.map(({ method }) => method))).toEqual(new Set(['satellite']));
    expect(await issue(withDimming(arrived, NOON - DAY), NOON, step)).toEqual(sound);
    expect((await issue(withDimming(arrived - QUARTER, Infinity), NOON, step))[0].ghi).toBeLessThan(sound[0].ghi);
  }
});

test('it never passes for a measurement: not in references, the time of the newest, or what is scored', async () => {
  const history = historyOf(station('1d'));
  const [first] = issueOutcomes(history, await issue(history));
  expect(first).toMatchObject({ persistence: NaN, smartPersistence: NaN, measuredTime: NaN });
  expect(first.observed).toBe(truthAt(NOON + QUARTER).ghi);
});

test('a station that is no later than the satellite is forecast as if there were none', async () => {
  for (const time of [NOON, START + HOUR])
    expect(await issue(historyOf(station('30min')), time)).toEqual(
      await issue(historyOf({ ...station('30min'), satellite: undefined }, { seen: [] }), time),
    );
});

test('a station that has only written the night since is behind it', async () => {
  const measured = TRUTH.filter(({ time }) => time < START - 20 * HOUR || time > START - HOUR);
  expect((await issue(historyOf(station('0min'), { measured }), START + HOUR))[0].method).toBe('satellite');
});

test('for a meter alone it goes through the plant, corrected to the meter', async () => {
  const measured = TRUTH.map((sample) => ({ ...sample, extras: { power_kw: 0.7 * sample.extras.power_kw } }));
  const history = historyOf({ ...station('1d', { column: 'none' }), plant: PLANT }, { measured });
  const end = NOON - 30 * MINUTE;
  const power = history.asOf(NOON, QUARTER).withSatellite().of('power');
  expect((power.measured(end) * power.unit(end)) / (0.7 * truthAt(end).extras.power_kw)).toBeCloseTo(1, 1);
  expect((await issue(history))[0]).toMatchObject({ method: 'satellite', powerMethod: 'satellite', ghi: NaN });
});

test('with no measurements it is taken as it is, and gives a climatology once it falls silent', async () => {
  const history = historyOf({ plant: { dc_kw: 5000, tilt: 30, azimuth: 180 } });
  const end = NOON - 30 * MINUTE;
  expect(history.asOf(NOON, QUARTER).satellite(end)).toBeCloseTo(0.8 * truthAt(end).ghi, 0);
  expect((await issue(history))[0]).toMatchObject({ method: 'satellite_blend', powerMethod: 'physical' });
  const silent = historyOf({}, { seen: TRUTH.filter(({ time }) => time < NOON - 2 * DAY) });
  expect((await issue(silent))[0].method).toBe('climatology');
});
