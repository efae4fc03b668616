import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { DAY, formatDay, HOUR, MINUTE, timesBetween } from '../../src/base/time.js';
import { parseConfig } from '../../src/config/config.js';
import { measuredGhi } from '../../src/demo/weather.js';
import { diagnosis } from '../../src/diagnosis/diagnosis.js';
import { acOver, dcOver } from '../../src/solar/plant-power.js';
import { hourlyMeans } from '../../src/stations/periods.js';
import { checkSamples } from '../../src/stations/quality.js';
import { readStation } from '../../src/stations/read-station.js';
import { readText } from '../../src/text/decode.js';
import { at } from '../support/files.js';
import { hasReference, reference } from '../support/reference.js';

const END = at('2024-07-20');
const CAPE = { latitude: -33.9, longitude: 18.6 };
const PLANT = { dc_kw: 5000, tilt: 30, azimuth: 0, power_column: 'p', power_unit: 'kW' };
const ONE_ARRAY = { dc_kw: undefined, tilt: undefined, azimuth: undefined };
const TRACKING = { tilt: undefined, azimuth: undefined, tracker: {} };
const arrays = (...azimuths) => ({
  ...ONE_ARRAY,
  arrays: azimuths.map((azimuth) => ({ dc_kw: 2500, tilt: 30, azimuth })),
});

function siteWith(plant = {}, place = {}) {
  const feeds = { nwp: { path: 'n' }, station: { path: 's' } };
  return parseConfig({ sites: [{ id: 'a', ...CAPE, ...place, ...feeds, plant: { ...PLANT, ...plant } }] }, '.')
    .sites[0];
}

/** Three weeks of generated weather and power. */
const generated = (site) =>
  timesBetween(END - 21 * DAY, END, 30 * MINUTE).map((time) => {
    const ghi = measuredGhi(site, time);
    const p = acOver(site.plant, dcOver(site.plant, site, [time], ghi, 15), 0.86);
    return { time, label: 'instant', ghi, suspect: false, extras: { p } };
  });

const hoursOf = (samples, site) => hourlyMeans(checkSamples(samples, site), site);
const withoutGhi = (hours) => hours.map((hour) => ({ ...hour, ghi: NaN, raw: NaN, flags: 0, retractedAt: Infinity }));
const wrongIn = (findings) => findings.filter(({ verdict }) => verdict === 'wrong');
const power = (change) => (sample) => ({ ...sample, extras: change(sample.extras.p, sample.time) });
const lately = (extras) => power((p, time) => (time > END - 2 * DAY ? extras(p) : { p }));

describe.each([
  ['with a pyranometer', (hours) => hours],
  ['with only a meter', withoutGhi],
])('%s', (_, seen) => {
  function diagnosed({ plant, place, real, change = (sample) => sample, limits }) {
    const site = siteWith(plant, place);
    return diagnosis(site, seen(hoursOf(generated(siteWith(real)).map(change), site)), limits);
  }

  test.each([{}, TRACKING, arrays(90, 270), { azimuth: 300 }, { ac_kw: 2500 }])(
    'the right config %j is sound',
    (plant) => expect(diagnosed({ plant, real: plant })).toEqual([]),
  );

  test('a plant that does face the pole is only doubted', () =>
    expect(diagnosed({ plant: { azimuth: 180 }, real: { azimuth: 180 } })).toMatchObject([{ verdict: 'doubtful' }]));

  test.each([
    ['wrong_power_unit', /is W, but "p" looks like kW/, { plant: { power_unit: 'W' } }],
    ['wrong_power_unit', /is kW, but "p" looks like MW/, { change: power((p) => ({ p: p / 1000 })) }],
    [
      'wrong_power_unit',
      /is MW, but "p" looks like W/,
      { plant: { power_unit: 'MW' }, change: power((p) => ({ p: p * 1000 })) },
    ],
    ['wrong_power_unit', /negative by day/, { change: power((p) => ({ p: -p })) }],
    [
      'wrong_capacity',
      /should 5 be 5000/,
      { plant: { dc_kw: 5, power_column: 'P_kW' }, change: power((p) => ({ P_kW: p })) },
    ],
    ['wrong_capacity', /too small/, { plant: { dc_kw: 2500 } }],
    ['wrong_capacity', /too small/, { plant: { ac_kw: 2000 } }],
    ['wrong_capacity', /too large/, { plant: { dc_kw: 50000 } }],
    ['wrong_orientation', /about north \(azimuth 0\)/, { plant: { azimuth: 180 } }],
    ['wrong_orientation', /about north \(azimuth 0\)/, { plant: { azimuth: 90 } }],
    ['wrong_orientation', /plant.arrays/, { plant: arrays(90, 90), real: arrays(90, 270) }],
    ['wrong_position', /sign of latitude/, { place: { latitude: 33.9 } }],
    ['wrong_position', /sign of longitude/, { place: { longitude: -18.6 } }],
    ['wrong_position', /signs of latitude and longitude/, { place: { latitude: 33.9, longitude: -18.6 } }],
    ['wrong_position', /swapped/, { place: { latitude: 18.6, longitude: -33.9 } }],
    ['wrong_clock', /about 2 h late/, { change: (sample) => ({ ...sample, time: sample.time + 2 * HOUR }) }],
    ['no_power', /renamed to "q"/, { change: lately((q) => ({ q })) }],
    ['no_power', /The station has "p"/, { plant: { power_column: 'q' } }],
    ['plant_down', /no power since 2024-07-18/, { change: lately(() => ({ p: 0 })) }],
    ['plant_down', /no power since 2024-06-29/, { change: power((_, time) => ({ p: Math.sin(time) })) }],
  ])('%s, as %s', (kind, message, fault) =>
    expect(diagnosed(fault)).toEqual([{ kind, verdict: 'wrong', message: expect.stringMatching(message) }]),
  );

  test('a planned outage is no fault', () =>
    expect(diagnosed({ change: lately(() => ({ p: 0 })), limits: [{ from: END - 2 * DAY, to: END, availableKw: 0 }] })).toEqual(
      [],
    ));
});

test('a pyranometer shows in summer that a plant tracks the sun', () => {
  const site = siteWith({ azimuth: 180 }, { latitude: 35 });
  const hours = hoursOf(generated(siteWith(TRACKING, { latitude: 35 })), site);
  expect(diagnosis(site, hours)).toMatchObject([
    { verdict: 'wrong', message: expect.stringContaining('track the sun') },
  ]);
});

test('with no measurements at all, a plant is doubted for facing the pole', () => {
  const unmetered = (azimuth) => diagnosis(siteWith({ azimuth, power_column: undefined }), []);
  expect([unmetered(0), unmetered(180)]).toMatchObject([[], [{ kind: 'wrong_orientation', verdict: 'doubtful' }]]);
});

describe.skipIf(!hasReference)('real plants', () => {
  function real(id) {
    const { sites } = parse(readFileSync(reference('sites', 'fleet.yaml'), 'utf8'));
    const site = parseConfig({ sites }, reference('sites')).sites.find((each) => each.id === id);
    return { site, hours: hoursOf(readStation(readText(site.station.path), site.station).samples, site) };
  }

  test.each(['pvod01', 'pvod04', 'pvod06', 'pvod07', 'pvod08'])('%s is sound in every season, unless at zero', (id) => {
    const { site, hours } = real(id);
    const alarms = timesBetween(21 * 24, hours.length, 14 * 24).flatMap((count) =>
      [hours.slice(0, count), withoutGhi(hours.slice(0, count))]
        .flatMap((some) => wrongIn(diagnosis(site, some)))
        .filter(
          ({ kind }) =>
            kind !== 'plant_down' || hours.slice(count - 24, count).some(({ extras }) => extras.power_mw > 0),
        )
        .map(({ message }) => `${formatDay(hours[count - 1].time)}: ${message}`),
    );
    expect(alarms).toEqual([]);
  });

  test("pvod01's day at zero, and its config's faults", () => {
    const { site, hours } = real('pvod01');
    const kinds = (plant, end) =>
      wrongIn(
        diagnosis(
          { ...site, plant: { ...site.plant, ...plant } },
          hours.filter(({ time }) => time <= at(end)),
        ),
      ).map(({ kind }) => kind);
    const array = (dcKw, azimuth) => ({ acKw: dcKw, arrays: [{ dcKw, mount: { kind: 'fixed', tilt: 33, azimuth } }] });
    expect(kinds({}, '2018-10-24T13:00Z')).toEqual(['plant_down']);
    expect(kinds(array(50_000, 180), '2019-06-01')).toEqual(['wrong_capacity']);
    for (const end of ['2018-09-22', '2018-12-21', '2019-03-20', '2019-06-12'])
      expect([kinds({ kwPerUnit: 1 }, end), kinds(array(20, 180), end), kinds(array(20_000, 0), end)]).toEqual([
        ['wrong_power_unit'],
        ['wrong_capacity'],
        ['wrong_orientation'],
      ]);
  });
});
