import { describe, expect, test } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../src/base/time.js';
import { stampParser } from '../../src/text/stamps.js';
import { clock, DENVER, fileOf, JUNE, misread, periods, readAt } from '../support/logger.js';

const UTC = { timezone: 'UTC' };
const FULL = 'yyyy-MM-dd HH:mm';
const HOURS = periods({ step: HOUR });
const QUARTERS = periods({ step: 15 * MINUTE });
const file = (header, rows, stamp) => fileOf(`${header};ghi`, rows, (row) => `${stamp(row)};${row.ghi}`);
const pair = ({ start, end }) => `${clock(start, FULL)};${clock(end, FULL)}`;

describe('the label', () => {
  test.each([
    [
      'TIMESTAMP_START;TIMESTAMP_END',
      ({ start, end }) => [start, end].map((time) => clock(time, 'yyyyMMddHHmm')).join(';'),
    ],
    ['Alku;Loppu', pair],
    ['period_end;period_start', ({ start, end }) => pair({ start: end, end: start })],
    ['Datum;von;bis', ({ start, end }) => `${clock(start, 'dd.MM.yyyy;HH:mm')};${clock(end, 'HH:mm')}`],
    [
      'Date;Start time;End time',
      ({ start, end }) => `${clock(start, 'yyyy-MM-dd;HH:mm')};${clock(end - 1, 'HH:mm:ss')}`,
    ],
    [
      'Date;To;From',
      ({ start, end }) => `${clock(start, 'yyyy-MM-dd')};${clock(end, 'HH:mm')};${clock(start, 'HH:mm')}`,
    ],
    ['interval_start', ({ start }) => clock(start, FULL)],
    ['# Time stamps mark the start of each interval\ntime', ({ start }) => clock(start, FULL)],
    ['time', ({ start, end }) => `${clock(start, FULL)}-${clock(end, 'HH:mm')}`],
    ['time', ({ start, end }) => `${clock(start, FULL)} – ${clock(end, FULL)}`],
    ['time', ({ start, end }) => `${clock(start)}/${clock(end)}`],
    ['time', ({ start }) => clock(start + 15 * MINUTE - 7 * HOUR, "yyyy-MM-dd HH:mm'-07:00'"), 'only quarters'],
  ])('of %j', (header, stamp, onlyQuarters) => {
    for (const rows of onlyQuarters ? [QUARTERS] : [HOURS, QUARTERS])
      for (const some of [rows, rows.slice(10, 12)])
        expect(misread(readAt(file(header, some, stamp), UTC), some)).toEqual([]);
  });

  test.each(['start', 'end'])('set to %s does not move periods whose both ends are given', (label) =>
    expect(misread(readAt(file('period_start;period_end', HOURS, pair), { ...UTC, label }), HOURS)).toEqual([]),
  );

  test('is not taken from the time at which a lone row arrived', () => {
    const text = 'time;received;ghi\n2024-06-14 10:00:00;2024-06-14 10:00:04;500\n';
    expect(readAt(text, UTC).detected.label).toBe('end');
  });

  test('is not taken from a second zone, and is asked for where that could be either', () => {
    const twoZones = ({ end }) => pair({ start: end, end: end + HOUR });
    expect(misread(readAt(file('time (UTC);local time', HOURS, twoZones)), HOURS)).toEqual([]);
    expect(() => readAt(file('time;czas', HOURS, twoZones), UTC)).toThrow(/set label \(--label\)/);
    expect(misread(readAt(file('time;czas', HOURS, twoZones), { ...UTC, label: 'end' }), HOURS)).toEqual([]);
  });
});

describe('the zone', () => {
  const rows = periods({ place: DENVER });
  const read = (header, zone, suffix, settings, some = rows) =>
    readAt(
      file(header, some, ({ end }) => clock(end, FULL, zone) + suffix),
      settings,
      { place: DENVER },
    );

  test.each([
    ['Time (UTC−07:00)', 'UTC-7', '', {}],
    ['Time (Etc/GMT+7)', 'UTC-7', '', {}],
    ['Time (UTC - 7h)', 'UTC-7', '', {}],
    ['time_utc_minus_7', 'UTC-7', '', {}],
    ['Time (UTC+5.5)', 'UTC+5:30', '', {}],
    ['Time (MST)', 'UTC-6', '', { timezone: 'America/Denver' }],
    ['time;tz_cd', 'UTC-6', ';MDT', {}],
    ['Time [America/Denver]', 'UTC-6', '', {}],
    ['Time (UTC-07:00) Mountain Time (US & Canada)', 'UTC-6', '', {}],
    ['Time (UTC-07:00) Arizona', 'UTC-7', '', {}],
    ['time', 'UTC-7', '−07:00', {}],
    ['time', 'UTC-7', ' Etc/GMT+7', {}],
    ['time', 'UTC-7', '', { timezone: 'UTC−7' }],
    ['time', 'UTC-6', ' MDT', {}],
    ['time', 'UTC-7', ' MST', {}],
    ['time', 'UTC-7', ' MST', { timezone: 'America/Denver' }],
    ['time', 'UTC-6', ' DST', { timezone: 'UTC-7' }],
    ['time', 'UTC-6', ' DST', { timezone: 'America/Denver' }],
    ['time_utc', 'UTC', '', { timezone: 'America/Denver' }],
    ['time (local standard time)', 'UTC-7', '', { timezone: 'America/Denver' }],
    // The header is wrong, and the setting mends it.
    ['time_utc', 'UTC-6', '', { timezone: 'America/Denver' }],
  ])('%s, in %s, with %j after the stamp and %j', (...given) => expect(misread(read(...given), rows)).toEqual([]));

  test.each([
    ['Time (UTC-07:00) Somewhere', '', {}],
    ['time', ' DST', {}],
    ['# All times are UTC\ntime', '', { timezone: 'America/Denver' }],
    ['time', ' IST', {}],
    ['time', ' XYZT', {}],
  ])('is asked for under %s with %j', (header, suffix, settings) =>
    expect(() => read(header, 'UTC', suffix, settings)).toThrow(/set timezone \(--timezone\)/),
  );

  test('that the header contradicts is reported, and asked for if the sun cannot tell', () => {
    const inDenver = (some) => read('time_utc', 'UTC', '', { timezone: 'America/Denver' }, some);
    expect(inDenver(rows).notes).toEqual([expect.stringMatching(/set timezone \(--timezone\) to utc/i)]);
    expect(() => inDenver(rows.slice(30, 34))).toThrow(/the sun does not show which/);
  });

  test('after a stamp is never dropped in other tables', () => {
    const parse = stampParser([], undefined);
    expect(parse('2024-06-14 10:00 CEST').offset).toBe(2 * HOUR);
    expect(() => parse('2024-06-14 10:00 CST')).toThrow(/does not name one time zone/);
  });
});

describe('the clock', () => {
  const dated = (format, time) => (row) =>
    `${clock(row.start, format)};${time(((row.start % DAY) + row.end - row.start) / MINUTE)}`;
  const hhmm = (minutes) => Math.floor(minutes / 60) * 100 + (minutes % 60);
  test.each([
    ['Fecha;Hora', HOURS, dated('dd/MM/yyyy', (minutes) => minutes / 60)],
    ['Date;Hour', HOURS, dated('yyyy-MM-dd', (minutes) => String(hhmm(minutes)).padStart(4, '0'))],
    ['Data;Hora UTC', HOURS, dated('yyyy/MM/dd', (minutes) => `${String(hhmm(minutes)).padStart(4, '0')} UTC`)],
    ['Datum;Stunde', HOURS, dated('dd.MM.yyyy', (minutes) => `${minutes / 60 - 1}-${minutes / 60}`)],
    ['Date;Time', QUARTERS, dated('yyyy-MM-dd', hhmm)],
    ['Date;Time', QUARTERS, dated('yyyy-MM-dd', (minutes) => (minutes / 60).toFixed(2))],
    ['Date;Time', QUARTERS, dated('yyyy-MM-dd', (minutes) => (hhmm(minutes) / 100).toFixed(2))],
    ['Date;Time', QUARTERS, dated('yyyy-MM-dd', (minutes) => (minutes / 1440).toFixed(6))],
    ['Year;DoY;Hour', QUARTERS, dated('yyyy;o', (minutes) => minutes / 60)],
    ['year;day;min', QUARTERS, dated('yyyy;o', (minutes) => minutes)],
    ['YYYY;MM;DD;HH;MM', QUARTERS, ({ end }) => clock(end, 'yyyy;MM;dd;HH;mm')],
    ['Year;Month;Day;Hour', HOURS, ({ end }) => clock(end, 'yy;M;d;H')],
    ['Date;Time', QUARTERS, ({ end }) => clock(end, 'M/d/yyyy;h:mma').toLowerCase().slice(0, -1)],
  ])('case %#, %s, is read as its file grows', (header, rows, stamp) => {
    for (const count of [2, 3, 5, 20, rows.length]) {
      const some = rows.slice(0, count);
      expect(misread(readAt(file(header, some, stamp), UTC), some), `${count} rows`).toEqual([]);
    }
  });

  test('that is not found is asked for', () =>
    expect(() =>
      readAt(
        file(
          'Date;Godzina',
          HOURS.slice(8, 14),
          dated('yyyy-MM-dd', (minutes) => minutes / 60),
        ),
        UTC,
      ),
    ).toThrow(/no time of day .* names \(--names\)/));
});

describe('a word that begins like March', () => {
  const parse = stampParser([], undefined);

  test.each([
    ['mar., 4 jun. 2024', '2024-06-04'],
    ['martedì 5 novembre 2024', '2024-11-05'],
    ['mardi 5 mars 2024', '2024-03-05'],
    ['Tue Mar 5 2024', '2024-03-05'],
    ['Mar 5 2024 Tue', '2024-03-05'],
    ['5 de marzo del 2024', '2024-03-05'],
  ])('in %s gives %s', (date, day) => expect(parse(`${date} 00:00`).wall).toBe(Date.parse(day)));

  test.each(['mardi 4 juin 2024', '5. marraskuuta 2024'])('in %s is not taken for the month', (date) =>
    expect(() => parse(`${date} 00:00`)).toThrow(/is not a date/),
  );
});

describe('a year of two digits', () => {
  const oneDay = HOURS.slice(0, -1);
  const read = (format, rows, writtenAt) =>
    readAt(
      file('time', rows, ({ end }) => clock(end, `${format} HH:mm`)),
      UTC,
      { writtenAt },
    );

  test.each(['yy.MM.dd', 'dd.MM.yy', 'yy/MM/dd', 'yy-MMM-dd', 'dd-MMM-yy'])('in %s is told by the next day', (format) =>
    expect(misread(read(format, HOURS), HOURS)).toEqual([]),
  );

  test.each([
    ['time', 'yy-MMM-dd', 'ymd'],
    ['Year;Month;Day;Time', 'yy;MMM;dd;', undefined],
    ['time', 'dd-MMM-yy', undefined],
    ['Date (YYYY-MM-DD)', 'dd-MMM-yy', undefined],
  ])("beside a month's name, under %s in %s with the order %s", (header, format, dateOrder) => {
    const text = file(header, oneDay, ({ end }) => clock(end, `${format} HH:mm`));
    expect(misread(readAt(text, { ...UTC, dateOrder }), oneDay)).toEqual([]);
  });

  test.each([JUNE + DAY, JUNE + 500 * DAY])(
    'of one day comes last, unless that is unlikely by the time %d',
    (writtenAt) => {
      expect(misread(read('dd.MM.yy', oneDay, writtenAt), oneDay)).toEqual([]);
      expect(() => read('yy.MM.dd', oneDay, writtenAt)).toThrow(
        /2014-06-24 or 2024-06-14; set date_order \(--date-order\)/,
      );
    },
  );
});
