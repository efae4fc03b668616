import { describe, expect, test } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../src/base/time.js';
import { hourlyMeans } from '../../src/stations/periods.js';
import { checkSamples } from '../../src/stations/quality.js';
import { findUnit, toWatts } from '../../src/stations/units.js';
import { siteWarnings } from '../../src/stations/warnings.js';
import { clock, fileOf, JUNE, misread, periods, readAt, TOLEDO } from '../support/logger.js';

const ROWS = periods();
const scaled = (header, ...factors) =>
  fileOf(header, ROWS, ({ end, ghi }) => [clock(end), ...factors.map((factor) => ghi * factor)].join());

describe('the column', () => {
  test.each([
    ['Global horizontal,GHI (tilted 30°)', 1, 1.1],
    ['Net solar radiation,SW_in', 0.78, 1],
    ['Radiación global inclinada,Irradiancia horizontal', 1.1, 1],
    ['Clear sky GHI,GHI (CMP11 temp. corrected),DHI', 1.05, 1, 0.1],
    ['Global max,Global 10 min,Global min', 1.2, 1, 0.8],
    ['GHI_1_Min,GHI_1_Avg', 0.8, 1],
    ['Solar radiation,Irradiance 2 (W/m2),Power', 1, 1.12, 0.9],
    ['Globalstrahlung Dach,Pyranometer 2', 1, 1.01],
    ['Global irradiance on horizontal plane,UV', 1, 0.04],
    ['SlrW_Avg,SlrMJ_Tot', 1, 0.0018],
  ])('is found among %s', (names, ...factors) =>
    expect(misread(readAt(scaled(`time,${names}`, ...factors)), ROWS)).toEqual([]),
  );

  test.each([
    ['Promieniowanie globalne odbite,Promieniowanie padające', 0.2, 1],
    ['Global kallistettu,Säteily', 1.08, 1],
    ['Solar radiation,Horizontal irradiance', 1.1, 1],
    ['Global 1,Global 2', 1, 1],
    ['Global 35,Pyr', 1.1, 1],
    ['Reflected solar radiation,Sensor B', 0.2, 1],
    ['Irradiance,Pyranometer', 1.1, 1],
  ])('is asked for, with the peaks, among %s', (names, ...factors) => {
    const peak = Number(Math.max(...ROWS.map(({ ghi }) => ghi)).toPrecision(4));
    expect(() => readAt(scaled(`time,${names}`, ...factors))).toThrow(
      new RegExp(`set column \\(--column\\).*peak ${peak}`),
    );
  });

  test('is asked for when the one that is named for it outshines the sun, and another does not', () =>
    expect(() => readAt(scaled('time,Solar radiation,Pyranometer', 1.7, 1))).toThrow(/more than one column/));

  test('is the same by night, under cloud and in sun', () => {
    const columnOf = (rows) =>
      readAt(fileOf('time,Diffuse,Global PSP,POA', rows, ({ end, ghi }) => [clock(end), ghi, ghi, ghi].join())).detected
        .column;
    const files = [ROWS.slice(0, 4), periods({ sky: () => 0.1 }), ROWS];
    expect(files.map(columnOf)).toEqual(files.map(() => 'Global PSP'));
  });

  test.each(['global_last_hour', 'Strahlung', 'global_last_hour W/m2 Strahlung'])('is found as %s', (column) => {
    const header =
      'surface observations;Parameter;global_last_hour;t\n10384;Unit;W/m2;Grad C\nDatum;Uhrzeit (UTC);Strahlung;T';
    const text = fileOf(header, ROWS, ({ end, ghi }) => `${clock(end, 'dd.MM.yy;HH:mm')};${ghi};20`);
    expect(misread(readAt(text, { column }), ROWS)).toEqual([]);
  });

  test('is told from its twin by the row below', () =>
    expect(misread(readAt(scaled('time,GHI,GHI\n,Max,Avg', 1.2, 1)), ROWS)).toEqual([]));

  test("may be none, and the plant's is found by any row too", () => {
    const { samples } = readAt(scaled(',Meter\ntime,AC', 2), { column: 'none' }, { powerColumn: 'Meter AC' });
    expect(samples.map(({ extras }) => extras)).toEqual(ROWS.map(({ ghi }) => ({ 'Meter AC': 2 * ghi })));
  });
});

describe('the unit', () => {
  test.each([
    ['W/sq.m', 1],
    ['watts per square metre', 1],
    ['Вт/м²', 1],
    ['W m⁻²', 1],
    ['W/mÂ²', 1],
    ['mW/cm2', 10],
    ['W·h/m²', 2],
    ['kW h m-2', 2000],
    ['Wattstunden pro Quadratmeter', 2],
    ['Wh/m2/h', 1],
    ['kJ/m2/h', 1 / 3.6],
    ['kJ/(m² h)', 1 / 3.6],
    ['MJ m-2 h-1', 1000 / 3.6],
    ['J s-1 m-2', 1],
    ['0.01 MJ/㎡', 1e4 / 1800],
    ['10*kJ/m2', 1e4 / 1800],
    ['Langleys', 41840 / 1800],
    ['Ly/day', 41840 / 86400],
    ['cal/cm2/min', 41840 / 60],
    ['BTU/hr/ft2', 3.15459],
  ])('one %s over half an hour is %d W/m², wherever it is stated', (unit, watts) => {
    expect(toWatts(1, findUnit(unit), 30 * MINUTE) / watts).toBeCloseTo(1, 5);
    const headers = [
      `time,GHI [${unit}]`,
      `,${unit}\ntime,GHI`,
      `time,GHI\n,Roof\n,${unit}`,
      `# GHI in ${unit}\ntime,GHI`,
    ];
    for (const header of headers) expect(misread(readAt(scaled(header, 1 / watts)), ROWS), header).toEqual([]);
  });

  test.each([
    '# Yearly sum 1800 kWh/m2\ntime,GHI,Sum',
    'Total (kWh/m2),7.2\ntime,GHI,Sum',
    '# Sum: Wh/m2\ntime,GHI,Sum',
    '# Units: Sum in Wh/m2, GHI in W/m2\ntime,GHI,Sum',
    '# GHI sensitivity 8.5 uV\ntime,GHI,Sum',
  ])('is not taken from a remark on something else: %j', (header) =>
    expect(misread(readAt(scaled(header, 1, 0.5)), ROWS)).toEqual([]),
  );

  test.each([
    ['time,Solar radiation (lx)', /visible light/],
    ['time,ghi_klux', /visible light/],
    ['# GHI in lux\ntime,GHI', /visible light/],
    ['time,GHI mV', /set calibration \(--calibration\)/],
    ['time,GHI\n,Vx10^-5', /set calibration/],
    ['time,GHI (W/m2 x 10)', /set unit \(--unit\)/],
    ['time,GHI kWh', /set unit/],
    ['time,GHI\n,furlongs', /set unit/],
  ])('is asked for in %j', (header, message) => expect(() => readAt(scaled(header, 1))).toThrow(message));

  test('is asked for where a word in brackets comes with values that cannot be W/m²', () => {
    expect(misread(readAt(scaled('time,GHI (tetto)', 1)), ROWS)).toEqual([]);
    for (const factor of [0.001, 110])
      expect(() => readAt(scaled('time,GHI (soli)', factor))).toThrow(/"soli" .* set unit/);
  });

  test('may be a signal with a calibration', () =>
    expect(misread(readAt(scaled('time,GHI (mV)', 0.0147), { calibration: 1000 / 14.7 }), ROWS)).toEqual([]));
});

describe('a daily running total', () => {
  const rows = periods({ to: JUNE + 2 * DAY });
  function totals(header, some = rows) {
    let total = 0;
    const all = rows.map((row) => ({ ...row, total: (total = (row.start % DAY === 0 ? 0 : total) + row.ghi / 2) }));
    const kept = all.filter(({ end }) => some.some((row) => row.end === end));
    return fileOf(header, kept, ({ end, total }) => `${clock(end)},${total}`);
  }

  test('is read by its name, however little of the day there is', () => {
    for (const some of [rows, rows.slice(0, 4), rows.slice(0, 14)])
      expect(misread(readAt(totals('time,Daily global irradiation (Wh/m2)', some)), some)).toEqual([]);
  });

  test('is asked about where only its values show it, and then read', () => {
    const text = totals('time,GHI (Wh/m2)');
    expect(() => readAt(text)).toThrow(/set running_total \(--running-total\)/);
    expect(() => readAt(totals('time,GHI'))).toThrow(/running_total/);
    expect(misread(readAt(text, { runningTotal: true }), rows)).toEqual([]);
  });

  test('is told from sums that are called accumulated', () => {
    expect(misread(readAt(totals('time,Global accumulated (Wh/m2)')), rows)).toEqual([]);
    expect(misread(readAt(scaled('time,Global accumulated (Wh/m2)', 0.5)), ROWS)).toEqual([]);
  });

  test('gives no value after a gap', () => {
    const { samples } = readAt(totals('time,GHI (Wh/m2)', rows.toSpliced(24, 2)), { runningTotal: true });
    expect(samples.filter(({ ghi }) => Number.isNaN(ghi)).map(({ time }) => time)).toEqual([rows[26].end]);
  });

  test('is not seen in a sensor that froze in the morning', () => {
    const frozen = ROWS.map((row) => ({ ...row, ghi: row.end > JUNE + 10 * HOUR ? ROWS[19].ghi : row.ghi }));
    expect(misread(readAt(fileOf('time,ghi', frozen, ({ end, ghi }) => `${clock(end)},${ghi}`)), frozen)).toEqual([]);
  });

  test("may be the plant's energy", () => {
    const { samples } = readAt(
      totals('time,yield'),
      { column: 'none', powerRunningTotal: true },
      { powerColumn: 'yield' },
    );
    expect(samples.map(({ extras }) => extras.yield)).toEqual(rows.map(({ ghi }) => expect.closeTo(ghi, 6)));
  });
});

describe('the layout', () => {
  const line = ({ end, ghi }) => `${clock(end)};${ghi};G`;
  test.each([
    ['side notes under a name', 'time;ghi;flag;;Notes:', (row, i) => line(row) + (i < 40 ? ';;Checked 2024' : '')],
    ['side notes past the header', 'time;ghi;flag', (row, i) => line(row) + (i < 3 ? ';Sensor cleaned' : '')],
    ['a time column of any name', 'Site;Roof;\n\nChwila;ghi;flag', line],
    ['TOA5 in lower case', 'toa5;Site;CR300\ntmstamp;ghi;flag\nts;w/m^2;\n;avg;smp', line],
    ['TOA5 with another time column', 'TOA5;Site;CR300\nChwila;ghi;flag\nTS;W/m^2;\n;Avg;Smp', line],
  ])('%s', (_, header, row) => expect(misread(readAt(fileOf(header, ROWS, row)), ROWS)).toEqual([]));

  test('a decimal comma between commas is no side note', () => {
    const text = fileOf('time,ghi,flag', ROWS, ({ end, ghi }) => `${clock(end)},${String(ghi).replace('.', ',')},Good`);
    expect(() => readAt(text)).toThrow(/has 4 fields/);
  });

  test('a file with no header is read by the names that it is given', () => {
    const text = fileOf('', ROWS, line);
    expect(() => readAt(text)).toThrow(/no header .* set names \(--names\)/);
    expect(() => readAt(text, { names: ['time', 'ghi'] })).toThrow(/has 3 fields, but names/);
    expect(misread(readAt(text, { names: ['time', 'ghi', ''] }), ROWS)).toEqual([]);
  });
});

describe('readings that are too low', () => {
  const weather = (time) => (Math.floor(time / DAY) % 4 === 0 ? 1 : 0.45 + 0.3 * Math.sin(time / HOUR));
  function warningsOf(days, sky) {
    const rows = periods({ from: Date.UTC(2024, 5, 1), to: Date.UTC(2024, 5, 1 + days) - HOUR, step: HOUR, sky });
    const { samples } = readAt(fileOf('time,ghi', rows, ({ end, ghi }) => `${clock(end)},${ghi}`));
    return siteWarnings(hourlyMeans(checkSamples(samples, TOLEDO), TOLEDO), TOLEDO).map(({ message }) => message);
  }

  test.each([0.5, 0.78])('a month at %d of the truth is warned of', (factor) =>
    expect(warningsOf(30, (time) => factor * weather(time))).toEqual([expect.stringContaining(`only ${factor} of`)]),
  );

  test('a sound month is not, nor a dull fortnight', () =>
    expect([warningsOf(30, weather), warningsOf(15, (time) => 0.45 + 0.3 * Math.sin(time / HOUR))]).toEqual([[], []]));
});
