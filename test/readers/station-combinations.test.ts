import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError } from '../../src/base/errors.js';
import { DAY, HOUR, MINUTE } from '../../src/base/time.js';
import { clock, DENVER, misread, periods, readAt, TOLEDO } from '../support/logger.js';

// Generated files, whose headers and stamps are put together from every kind that has been misread.

const SITES = [
  {
    place: TOLEDO,
    iana: 'Europe/Madrid',
    fixed: 'UTC+1',
    etc: 'Etc/GMT-1',
    windows: '(UTC+01:00) Brussels Madrid Paris',
    names: ['CET', 'CEST'],
  },
  {
    place: DENVER,
    iana: 'America/Denver',
    fixed: 'UTC-7',
    etc: 'Etc/GMT+7',
    windows: '(UTC-07:00) Mountain Time',
    names: ['MST', 'MDT'],
  },
];

/** The zone that the logger keeps, and what says so: the header, the stamp (by summer time or not) or the settings. */
const ZONES = [
  () => ({ zone: 'UTC', heading: ' (UTC)' }),
  () => ({ zone: 'UTC', suffix: () => ' UTC' }),
  ({ iana }) => ({ zone: 'UTC', heading: ' UTC', timezone: iana }),
  ({ iana }) => ({ zone: iana, timezone: iana }),
  ({ fixed }) => ({ zone: fixed, heading: ` (${fixed.replace('-', '−')})` }),
  ({ fixed, etc }) => ({ zone: fixed, heading: ` (${etc})` }),
  ({ iana, windows }) => ({ zone: iana, heading: ` ${windows}` }),
  ({ iana, names }) => ({ zone: iana, suffix: (summer) => ` ${names[Number(summer)]}` }),
  ({ iana, fixed }) => ({ zone: iana, timezone: fixed, suffix: (summer) => (summer ? ' DST' : '') }),
  ({ iana }) => ({ zone: iana }),
];

/** Names, and cells from a period's ends. `at` formats a time, and `minutes` counts to the end from the start's midnight. */
const STAMPS = [
  [['time'], ({ at, end, date, zoned }) => [zoned(at(end, `${date} HH:mm`))]],
  [['Date', 'Time'], ({ at, end, date, zoned }) => [at(end, date), zoned(at(end, 'h:mma').toLowerCase().slice(0, -1))]],
  [['period_start'], ({ at, start, date, zoned }) => [zoned(at(start, `${date} HH:mm`))]],
  ...[
    ['from', 'to'],
    ['Alkaen', 'Saakka'],
    ['начало', 'конец'],
  ].map((names) => [
    names,
    ({ at, start, end, date, zoned }) => [start, end].map((time) => zoned(at(time, `${date} HH:mm`))),
  ]),
  [
    ['Datum', 'Uhrzeit'],
    ({ at, start, end, date, zoned }) => [at(start, date), zoned(`${at(start, 'HH:mm')}-${at(end, 'HH:mm')}`)],
  ],
  [
    ['Period'],
    ({ at, start, end, zoned }) => [zoned([start, end].map((time) => at(time, "yyyy-MM-dd'T'HH:mm")).join('/'))],
  ],
  [['Data', 'Hora'], ({ at, end, date, zoned }) => [at(end, date), zoned(at(end, 'HHmm'))]],
  [
    ['Fecha', 'Hora'],
    ({ at, start, date, minutes, zoned }) => [at(start, date), zoned(String(Number((minutes / 60).toFixed(3))))],
  ],
  [
    ['year', 'day', 'min'],
    ({ at, start, minutes, zoned }) => [at(start, 'yyyy'), at(start, 'o'), zoned(String(minutes))],
  ],
];

const GHI_NAMES = [
  'GHI',
  'Global horizontal',
  'Globalstrahlung',
  'Solar radiation',
  'SW_in',
  'Irradiance',
  'Säteily',
  'Global 10 min',
];

/** Names that are known, and others that only the values can expose. Each with its value beside GHI and clear sky. */
const DECOYS = [
  ['GHI (tilted 30°)', (ghi) => 1.12 * ghi],
  ['Global 40-South', (ghi) => 1.1 * ghi],
  ['Net solar radiation', (ghi) => 0.78 * ghi],
  ['Reflected global', (ghi) => 0.2 * ghi],
  ['Diffuse solar irradiance', (ghi) => 0.3 * ghi],
  ['Clear sky GHI', (_, clear) => 1.05 * clear],
  ['Global heijastunut', (ghi) => 0.2 * ghi],
  ['Solar radiation nachylona', (ghi) => 1.12 * ghi],
  ['GHI bezchmurne', (_, clear) => 1.1 * clear],
  ['Air temperature', (ghi) => 15 + ghi / 100],
];

/** How many W/m² one unit stands for, over a step of so many seconds. */
const UNITS = [
  ['W/m2', () => 1],
  ['W/sq.m', () => 1],
  ['kW m-2', () => 1000],
  ['W·h/m²', (seconds) => 3600 / seconds],
  ['MJ/㎡', (seconds) => 1e6 / seconds],
  ['kJ/m2/h', () => 1 / 3.6],
  ['Langleys', (seconds) => 41840 / seconds],
  ['lux', () => 1 / 120],
  ['mV', () => 68],
];

const HEADERS = [
  (times, names, unit) => [[...times, ...names.map((name) => `${name} [${unit}]`)]],
  (times, names, unit) => [[...times, ...names.map((name) => `${name} in ${unit}`)]],
  (times, names, unit) => [
    [...times.map(() => ''), ...names.map(() => unit)],
    [...times, ...names],
  ],
  (times, names, unit) => [
    [...times, ...names],
    ...['Avg', unit].map((cell) => [...times.map(() => ''), ...names.map(() => cell)]),
  ],
  (times, names, unit) => [[`# Radiation unit: ${unit}`], [...times, ...names]],
];

const SKIES = [() => 1, () => 0.2, (time) => 0.65 + 0.35 * Math.sin(time / (37 * MINUTE))];
/** Hours from local midnight: two days, one, a night, a morning and an afternoon. */
const SPANS = [
  [0, 48],
  [0, 23],
  [0, 3],
  [0, 11],
  [13, 18],
];

const cases = fc.record({
  site: fc.constantFrom(...SITES),
  day: fc.constantFrom('2024-06-14', '2024-01-05'),
  span: fc.constantFrom(...SPANS),
  step: fc.constantFrom(10 * MINUTE, 30 * MINUTE, HOUR),
  sky: fc.constantFrom(...SKIES),
  zoneOf: fc.constantFrom(...ZONES),
  stamp: fc.constantFrom(...STAMPS),
  date: fc.constantFrom('yyyy-MM-dd', 'yyyy/MM/dd', 'dd.MM.yyyy', 'dd.MM.yy', 'yy.MM.dd', 'M/d/yyyy'),
  name: fc.constantFrom(...GHI_NAMES),
  decoys: fc.uniqueArray(fc.constantFrom(...DECOYS), { maxLength: 2 }),
  first: fc.boolean(),
  unit: fc.constantFrom(...UNITS),
  header: fc.constantFrom(...HEADERS),
  delimiter: fc.constantFrom(',', ';', '\t'),
});

function generate({ site, day, span, step, sky, zoneOf, stamp, date, name, decoys, first, unit, header, delimiter }) {
  const { zone, heading = '', suffix = () => '', timezone } = zoneOf(site);
  const offset = Number(clock(Date.parse(day), 'Z', site.iana)) * HOUR;
  const [from, to] = span.map((hours) => Date.parse(day) - offset + hours * HOUR);
  const rows = periods({ place: site.place, from, to, step, sky });
  const own = [name, (ghi) => ghi];
  const columns = first ? [own, ...decoys] : [...decoys, own];
  const at = (time, format) => clock(time, format, zone);
  const zoned = (text) => text + suffix(day.includes('-06-'));
  const lines = rows.map(({ start, end, ghi }) => {
    const minutes = 60 * at(start, 'H') + Number(at(start, 'm')) + step / MINUTE;
    const values = columns.map(([, value]) => (value(ghi, ghi / sky(end)) / unit[1](step / 1000)).toFixed(8));
    return [...stamp[1]({ at, start, end, date, minutes, zoned }), ...values];
  });
  const top = header(
    stamp[0].map((each) => each + heading),
    columns.map(([each]) => each),
    unit[0],
  );
  const text = [...top, ...lines].map((cells) => `${cells.join(delimiter)}\n`).join('');
  return { text, rows, timezone, known: { place: site.place, writtenAt: to + DAY / 2 } };
}

test('no combination gives a wrong value, and each question can be answered', () => {
  const counts = { read: 0, asked: 0 };
  const property = fc.property(cases, (given) => {
    const { text, rows, timezone, known } = generate(given);
    const answers = {
      column: { column: given.name },
      timezone: { timezone: given.zoneOf(given.site).zone },
      date_order: {
        dateOrder: given.date
          .replace(/\W/g, '')
          .replace(/(.)\1+/g, '$1')
          .toLowerCase(),
      },
      calibration: { calibration: given.unit[1]() },
      unit: { unit: 'W/m2', calibration: given.unit[1](given.step / 1000) },
    };
    let settings = { timezone };
    for (let asked = 0; ; asked++) {
      let reading;
      try {
        reading = readAt(text, settings, known);
      } catch (error) {
        const key = /set (\w+) \(--[\w-]+\)/.exec(error.message)?.[1];
        if (!(error instanceof InputError && key in answers && asked < 5))
          throw new Error(`${error.stack}\n${text}`, { cause: error });
        settings = { ...settings, ...answers[key] };
        continue;
      }
      counts[asked === 0 ? 'read' : 'asked']++;
      expect(misread(reading, rows), `${JSON.stringify(settings)}\n${text}`).toEqual([]);
      return;
    }
  });
  fc.assert(property, { seed: 13, numRuns: 500 });
  // Refusing everything would also give no wrong value.
  expect(counts.read).toBeGreaterThan(counts.asked / 2);
});
