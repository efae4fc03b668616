import { truncateSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { DateTime } from 'luxon';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../src/base/errors.js';
import { formatTime, HOUR, MINUTE, timesBetween } from '../../src/base/time.js';
import { readStation } from '../../src/stations/read-station.js';
import { decodeText, MAX_TEXT_BYTES, readText } from '../../src/text/decode.js';
import { at, fileWith } from '../support/files.js';

const read = (content, settings = {}) => readStation(decodeText(Buffer.from(content)), settings);
const pairs = (content, settings) => read(content, settings).samples.map(({ time, ghi }) => [formatTime(time), ghi]);
const UTC = { timezone: 'UTC' };

const CLEAN = 'time,ghi\n2024-06-13 23:00,1012.5\n2024-06-14 00:00,-0.25\n';
const EXPECTED = [
  ['2024-06-13T23:00:00Z', 1012.5],
  ['2024-06-14T00:00:00Z', -0.25],
];

test.each([
  ['a byte-order mark and CRLF', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le')],
  ['big-endian UTF-16 with no mark', Buffer.from(CLEAN, 'utf16le').swap16()],
  ['Windows-1252', Buffer.from(CLEAN.replace('ghi', 'Globalstrahlung [W/m²]'), 'latin1')],
  ['gzip', gzipSync(CLEAN)],
  ['German Excel', 'sep=;\nDatum;Uhrzeit;GHI\n13.06.2024;23:00:00;1.012,5\n13.06.2024;24:00:00;-0,25\n'],
  ['US Excel', 'Time,GHI\n6/13/2024 11:00 PM,"1,012.5"\n6/14/2024 12:00 AM,(0.25)\n'],
  ['French spaces', 'horodatage\tghi\n13/06/2024 23:00\t1\u202f012,5\n14/06/2024 00:00\t−0,25\n'],
  [
    'titles, units and a footer',
    'Station export,\nLatitude,38.2\n\ntime,ghi\n,W/m2\n2024-06-13 23:00,1012.5\n,\n2024-06-14,-0.25\nTotal,1012.25\n',
  ],
  ['a unit row that says nothing', CLEAN.replace('\n', '\n-,[-]\n')],
  ['newest first', 'time|ghi\n2024-06-14T00:00|-0.25\n2024-06-13T23:00|1012.5\n'],
  ['joined files with an overlap', CLEAN + CLEAN],
  ['aligned columns', '# a comment\ntime               ghi\n2024-06-13 23:00   1012.5\n2024-06-14 00:00    -0.25\n'],
  ['a column for each part', 'Year,Month,Day,Hour,Minute,GHI\n2024,6,13,23,0,1012.5\n2024,6,14,0,0,-0.25\n'],
  ['day of year and HHMM', 'Year,DOY,HHMM,ghi\n2024,165,2300,1012.5\n2024,166,0,-0.25\n'],
  ['offsets', 'time,ghi\n2024-06-14T04:30+05:30,1012.5\n2024-06-13T20:00:00-0400,-0.25\n'],
  ['Unix time', 'timestamp,ghi\n1718319600,1012.5\n1718323200000,-0.25\n'],
  ['spreadsheet day numbers', 'time,ghi\n45456.95833,1012.5\n45457,-0.25\n'],
  ['month names', 'time,ghi\n13-Jun-2024 23:00,1012.5\n"June 14, 2024 00:00",-0.25\n'],
  ['hours by number, and a footer', 'Fecha;Hora;ghi\n13/06/2024;23;1012,5\n13/06/2024;24;-0,25\nTotal;47;1012,25\n'],
  ['a cut-off last line', `${CLEAN}2024-06-14 01:0`],
])('%s', (_, content) => expect(pairs(content, UTC)).toEqual(EXPECTED));

test.each([
  ['', UTC, /is empty/],
  ['time,ghi\n', UTC, /no rows of data/],
  [CLEAN, {}, /line 2: the times name no zone; set timezone/],
  ['time,a,b\n2024-06-01 10:00,1,2\n', UTC, /no column "ghi"; set column .*"a", "b"/],
  ['time,Global 1,Global 2\n2024-06-01 10:00,1,2\n', UTC, /more than one column could be GHI/],
  ['time,ghi,ghi\n2024-06-01 10:00,1,2\n', UTC, /more than one column is named/],
  [CLEAN, { ...UTC, column: 'sun' }, /no column "sun"/],
  ['time,ghi\n01/02/2024 10:00,1\n01/02/2024 11:00,1\n', UTC, /"01\/02\/2024" cannot be known; set date_order/],
  ['time;ghi\n2024-06-01 10:00;1,012\n2024-06-01 11:00;998\n', UTC, /line 2: "1,012" .* set decimal/],
  ['time,ghi\n2024-06-01 10:00,12,5\n', UTC, /line 2: has 3 fields/],
  ['time,ghi\n2024-06-01 10:00,1\n2024-06-01 11:00,lots\n', UTC, /line 3: "lots" in column "ghi" is not a number/],
  ['time,ghi\n2024-02-30 10:00,1\n', UTC, /line 2: "2024-02-30 10:00" is not a date/],
  ['time,ghi (umol/m2/s)\n2024-06-01 10:00,1\n', UTC, /unit .* is not known; set unit/],
  ['time,ghi (mW/m2)\n2024-06-01 10:00,1\n', UTC, /unit .* is not known/],
  ['time,ghi\n2024-06-01 10:00,1\n', { ...UTC, unit: 'J/cm2' }, /set step/],
  [`time,ghi\n${[1, 2, 3, 4].map((day) => `2024-06-0${day},5\n`).join('')}`, UTC, /every 24 h/],
  [`${CLEAN}ghi,time\n5,2024-06-14 01:00\n`, UTC, /line 4: a second header/],
  ['time,ghi\n2024-03-31 02:30,0\n', { timezone: 'Europe/Berlin' }, /line 2: .* does not exist .* UTC\+1/],
  ['PK\x03\x04rest', UTC, /spreadsheet/],
  [`time,ghi\n${'9'.repeat(200_000)}`, UTC, /line 2 is longer than the limit/],
])('refuses case %#', (content, settings, message) => expect(() => read(content, settings)).toThrow(message));

test('refuses a file or an archive past the size limit', () => {
  const path = fileWith('');
  truncateSync(path, MAX_TEXT_BYTES + 1);
  expect(() => readText(path)).toThrow(/limit of 256 MB/);
  expect(() => decodeText(gzipSync(Buffer.alloc(2 ** 21, 'a')), undefined, 2 ** 20)).toThrow(/limit of 1 MB/);
});

test.each([
  ['W/m²', 600],
  ['kW/m^2', 0.6],
  ['Wh/m2', 100],
  ['J/cm2', 36],
  ['kJ m-2', 360],
  ['MJ/m²', 0.36],
])('%s over ten minutes', (unit, value) => {
  const rows = [10, 20, 30].map((minute) => `2024-06-01T10:${minute}Z,${value}\n`).join('');
  expect(read(`time,ghi [${unit}]\n${rows}`).samples.map(({ ghi }) => ghi)).toEqual(
    [0, 1, 2].map(() => expect.closeTo(600, 6)),
  );
});

test('missing-value words and codes are missing, and a later row corrects an earlier one', () => {
  const rows = ['NAN', '', '-9999', '-7999.0', '#N/A', '777', '5']
    .map((value, i) => `2024-06-01T1${i}:00Z,${value}\n`)
    .join('');
  expect(read(`time,ghi\n${rows}2024-06-01T16:00Z,6\n`, { missing: [777] }).samples.map(({ ghi }) => ghi)).toEqual([
    NaN,
    NaN,
    NaN,
    NaN,
    NaN,
    NaN,
    6,
  ]);
});

test('one garbled line in a long file is skipped and named', () => {
  const lines = timesBetween(0, 300 * MINUTE, MINUTE).map((time) => `${formatTime(at('2024-06-01') + time)},5`);
  const { samples, notes } = read(`time,ghi\n${lines.with(100, '2024-06-0"\u00ff').join('\n')}\n`);
  expect([samples.length, notes]).toEqual([300, [expect.stringMatching(/line 102/)]]);
});

describe('properties', () => {
  test('any zone, step, order and notation gives back the series, through both clock changes', () => {
    const cases = fc.record({
      change: fc.constantFrom(
        ['Europe/Berlin', '2024-03-31T01:00Z'],
        ['Europe/Berlin', '2024-10-27T01:00Z'],
        ['America/Denver', '2024-11-03T08:00Z'],
        ['Australia/Sydney', '2024-04-06T16:00Z'],
        ['UTC+5:45', '2024-01-20T00:00Z'],
      ),
      step: fc.constantFrom(5 * MINUTE, 15 * MINUTE, HOUR),
      date: fc.constantFrom(['yyyy-MM-dd'], ['dd.MM.yyyy'], ['M/d/yyyy', 'mdy'], ['dd/MM/yy', 'dmy']),
      clock: fc.constantFrom('HH:mm', 'H:mm:ss', 'h:mm a'),
      delimiter: fc.constantFrom(',', ';', '\t', '|'),
      encoding: fc.constantFrom('utf8', 'utf16le'),
      ...Object.fromEntries(['split', 'comma', 'reversed'].map((name) => [name, fc.boolean()])),
    });
    fc.assert(
      fc.property(
        cases,
        ({
          change: [zone, change],
          step,
          date: [date, dateOrder],
          clock,
          delimiter,
          encoding,
          split,
          comma,
          reversed,
        }) => {
          const series = timesBetween(at(change) - 5 * HOUR, at(change) + 5 * HOUR, step).map((time, i) => [
            time,
            i + 0.5,
          ]);
          const rows = series.map(([time, value]) => {
            const local = DateTime.fromMillis(time, { zone, locale: 'en' });
            return [
              [local.toFormat(date), local.toFormat(clock)].join(split ? delimiter : ' '),
              comma ? `"${String(value).replace('.', ',')}"` : value,
            ];
          });
          const lines = [[...(split ? ['date'] : []), 'time', 'ghi'], ...(reversed ? rows.reverse() : rows)];
          const content = Buffer.from(lines.map((cells) => `${cells.join(delimiter)}\n`).join(''), encoding);
          expect(pairs(content, { timezone: zone, dateOrder })).toEqual(
            series.map(([time, value]) => [formatTime(time), value]),
          );
        },
      ),
      { seed: 1, numRuns: 200 },
    );
  });

  test('damaged text gives a result or a message, never a crash', () => {
    fc.assert(
      fc.property(
        fc.nat(CLEAN.length),
        fc.nat(20),
        fc.string({ unit: fc.constantFrom(...'0123,;:.-/"\n TZx#') }),
        (place, length, noise) => {
          try {
            expect(
              read(CLEAN.slice(0, place) + noise + CLEAN.slice(place + length), UTC).samples.every(({ time }) =>
                Number.isFinite(time),
              ),
            ).toBe(true);
          } catch (error) {
            expect(error instanceof InputError || /set decimal/.test(error.message), error.stack).toBe(true);
          }
        },
      ),
      { seed: 1, numRuns: 3000 },
    );
  });
});

test('DWD and MIDC files are known in any letter case and column order', () => {
  expect(pairs('global psp [w/m^2],mst,date (mm/dd/yyyy)\n5,10:00,01/02/2024\n')).toEqual([
    ['2024-01-02T17:00:00Z', 5],
  ]);
  expect(pairs('gs_10;mess_datum;stations_id\n6.0;202304121000;1766\n')).toEqual([['2023-04-12T10:00:00Z', 100]]);
});
