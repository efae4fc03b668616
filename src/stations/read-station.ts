import { unique } from '../base/collections.js';
import { InputError, quote, quoteAll } from '../base/errors.js';
import { mean, range, valueIn } from '../base/numbers.js';
import { formatDuration, HOUR, MINUTE } from '../base/time.js';
import type { Label } from '../solar/clear-sky.js';
import { findNamedColumn, fullName, type Table } from '../text/table.js';
import { offsetName, parseZone, standardOffset, toUtc } from '../text/zones.js';
import type { Layout } from './formats/format.js';
import { layoutOf } from './formats/layout-of.js';
import { type Columns, oneForEachTime, type Reading, readReadings } from './readings.js';
import { localSteps, type Sample, usualStep } from './sample.js';
import { type Circumstances, NO_COLUMN, type StationSettings } from './settings.js';
import { type Clock, readClock } from './times/read-clock.js';
import { possibleZones, SET_TIMEZONE, settleZone } from './times/zone-choice.js';
import { isEnergy, toWatts, type Unit } from './units.js';
import { describeColumn } from './values/column-names.js';
import { checkChoice, chosenColumn, columnQuestion, type Evidence, findGhiColumn } from './values/ghi-column.js';
import { hasTotals, isRunningTotal, lightOf, type Totals, withGains, withTotalsKept } from './values/running-totals.js';
import { statedUnit, unitQuestion } from './values/stated-unit.js';
import { clearSkyOf, type Sighting, spreadOver } from './values/sun-evidence.js';

export { NO_COLUMN };

export const IN_THE_STAMPS = 'in the stamps';

export interface Detected {
  readonly format: string;
  readonly column: string;
  readonly unit: Unit;
  readonly calibration?: number;
  readonly totals: Totals;
  readonly timezone: string;
  readonly label: Label;
  readonly step: number;
  /** What the GHI column, and all the file's columns, are stored under. */
  readonly key: string;
  readonly keys: readonly string[];
}

export interface StationFile {
  /** In time order, one for each stamp. */
  readonly samples: readonly Sample[];
  readonly detected: Detected;
  /** What is wrong with the file or its settings, though it could be read. */
  readonly notes: readonly string[];
  /** What was taken for granted, where the file does not say. */
  readonly doubts: readonly string[];
}

const COUNTERS = /^(|unnamed.*|record|recnum|index|id|row)$/i;

/** The names that columns are stored under. One that repeats an earlier column's is told apart by the other rows. */
const keysOf = (table: Table): string[] =>
  table.names.map((name, i) => (name !== '' && table.names.indexOf(name) === i ? name : fullName(table, i)));

interface Choice extends Columns {
  /** The columns among which GHI was looked for. Absent if the settings or the format name it. */
  readonly candidates?: readonly number[];
}

function chooseColumns(layout: Layout, clock: Clock, settings: StationSettings, powerColumn?: string): Choice {
  const { table } = clock;
  const measured = table.names.flatMap((name, i) => (clock.columns.includes(i) || layout.ignored?.includes(name) ? [] : [i]));
  let power = -1;
  if (powerColumn !== undefined)
    power = table.names.includes(powerColumn) ? table.names.indexOf(powerColumn) : findNamedColumn(table, powerColumn);

  const name = settings.column ?? layout.column;
  const candidates = name === undefined ? measured.filter((i) => i !== power) : undefined;
  let ghi = -1;
  if (candidates) ghi = findGhiColumn(table, candidates);
  else if (name !== undefined && name !== NO_COLUMN) ghi = chosenColumn(table, name);

  const keys = keysOf(table);
  const isExtra = (i: number): boolean => i !== ghi && !COUNTERS.test(keys[i]) && keys.indexOf(keys[i]) === i;
  const kept = keys.flatMap((each, i): [string, number][] => {
    if (i === power && i !== ghi) return [[powerColumn ?? each, i]];
    return measured.includes(i) && isExtra(i) ? [[each, i]] : [];
  });
  return { ghi, extras: new Map(kept), candidates };
}

function unitOf(layout: Layout, table: Table, column: number, settings: StationSettings, doubts: string[]): Unit {
  const given = settings.unit ?? layout.unit;
  if (given !== undefined || column < 0) return given ?? 'W/m2';
  const { unit, unknown } = statedUnit(table, column);
  if (unit !== undefined || settings.calibration !== undefined) return unit ?? 'W/m2';
  if (unknown !== undefined) throw unitQuestion(table, column, unknown);
  doubts.push('the file states no unit, so W/m² is assumed; if that is wrong, set unit (--unit)');
  return 'W/m2';
}

/** The rows in one zone, with their values as logged. */
function inZone(readings: readonly Reading[], zone: string, label: Label, hasGhi: boolean, notes: string[]): Sample[] {
  const mainValue = ({ ghi, extras }: Reading): number => (hasGhi ? ghi : mean(Object.values(extras)));
  const timed = oneForEachTime(readings, toUtc(readings, parseZone(zone)), notes, mainValue);
  return timed.map(([time, { ghi, suspect, extras }]) => ({ time, label, ghi, suspect, extras }));
}

/** The zone of the stamps that have no offset. Undefined if there are none. */
function zoneOf(
  readings: readonly Reading[],
  clock: Clock,
  settings: StationSettings,
  { place, powerColumn = '' }: Circumstances,
  notes: string[],
): string | undefined {
  const zoneless = readings.filter(({ offset }) => offset === undefined);
  if (zoneless.length === 0) return undefined;
  const zones = possibleZones(zoneless, clock, settings.timezone);
  if (zones.length === 0) throw new InputError(`line ${zoneless[0].line}: the times name no zone; ${SET_TIMEZONE}`);
  if (zones.length === 1 || !place) return zones[0];

  const levels = readings.map(({ ghi, extras }) => (settings.column === NO_COLUMN ? valueIn(extras, powerColumn) : ghi));
  const light = lightOf(levels);
  const step = settings.step ?? usualStep(unique(readings.map(({ wall }) => wall)).sort((a, b) => a - b));
  const rows = spreadOver(range(readings.length));
  const sightingsIn = (name: string): Sighting[] => {
    const zone = parseZone(name);
    return rows.map((i) => {
      const time = readings[i].wall - (readings[i].offset ?? zone.offset(readings[i].wall) * MINUTE);
      return { value: light[i], clear: clearSkyOf({ time, label: clock.label ?? 'end' }, step, place) };
    });
  };
  return settleZone(zones, sightingsIn, notes);
}

function stepOf(samples: readonly Sample[], fixedStep: number | undefined): number {
  const step = fixedStep ?? usualStep(samples.map(({ time }) => time));
  if (step > HOUR && samples.length > 3)
    throw new InputError(`has a sample every ${formatDuration(step)}; hourly or finer is needed`);
  return step;
}

/** Logged values as means: irradiance in W/m², and power in its own unit. */
function asMeans(logged: readonly Sample[], detected: Detected, fixedStep: number | undefined): Sample[] {
  const { unit, calibration = 1, totals, step } = detected;
  const counts = hasTotals(totals);
  if (totals.ghi && !isEnergy(unit))
    throw new InputError(`a running total cannot be in ${unit}; set unit (--unit) to an energy such as Wh/m2`);
  const needsStep = counts || isEnergy(unit);
  if (needsStep && !(step <= HOUR))
    throw new InputError(`has too few rows to tell the period of its sums; set step (--step)`);
  const steps = fixedStep || !needsStep ? [] : localSteps(logged.map(({ time }) => time));
  const kept = counts ? logged.map((sample) => withTotalsKept(sample, sample.ghi, totals)) : logged;
  return kept.map((sample, i) => {
    const scaled = { ...sample, label: detected.label, ghi: toWatts(sample.ghi * calibration, unit, steps[i] ?? step) };
    return counts ? withGains(scaled, kept[i - 1], steps[i] ?? step, totals) : scaled;
  });
}

export function readStation(text: string, settings: StationSettings, known: Circumstances = {}): StationFile {
  const notes: string[] = [];
  const doubts: string[] = [];
  const layout = layoutOf(text, settings, known);
  const clock = readClock(layout, settings, known, doubts);
  const { table } = clock;
  const choice = chooseColumns(layout, clock, settings, known.powerColumn);
  const { ghi: column, candidates } = choice;
  const unit = unitOf(layout, table, column, settings, doubts);

  const readings = readReadings(layout, clock, choice, settings, text.endsWith('\n'), notes);
  const unchosen = candidates !== undefined && column < 0;
  // With no column there is nothing to hold against the sun.
  const zone = zoneOf(readings, clock, settings, unchosen ? {} : known, notes);
  const logged = inZone(readings, zone ?? 'UTC', clock.label ?? 'end', column >= 0, notes);
  const fixedStep = settings.step ?? layout.step;
  const step = stepOf(logged, fixedStep);

  const clearAt = (row: number): number => (known.place ? clearSkyOf(logged[row], step, known.place) : NaN);
  const evidenceIn = (rows: readonly number[]): Evidence => {
    const extras = [...choice.extras].map(([name, i]) => [i, rows.map((row) => valueIn(logged[row].extras, name))] as const);
    return { logged: new Map([[column, rows.map((row) => logged[row].ghi)], ...extras]), clear: rows.map(clearAt), step };
  };
  const rows = spreadOver(range(logged.length));
  if (unchosen) throw columnQuestion(table, candidates, evidenceIn(rows));

  const name = column < 0 ? NO_COLUMN : fullName(table, column);
  const keys = keysOf(table);
  const key = keys[column] ?? NO_COLUMN;
  const { calibration } = settings;
  const values = logged.map(({ ghi }) => ghi);
  const isTotal = column >= 0 && (settings.runningTotal ?? isRunningTotal(table, column, unit, { values, step, clearAt }));
  const totals = {
    ghi: isTotal ? { column: key, unit, calibration } : undefined,
    powerColumn: settings.powerRunningTotal ? known.powerColumn : undefined,
  };
  // What a total has gained is a mean over the step, whenever it was read.
  const label = hasTotals(totals) && clock.label === 'instant' ? 'end' : (clock.label ?? 'end');
  const timezone = zone ?? IN_THE_STAMPS;
  const { format } = layout;
  const detected = { format, column: name, unit, calibration, totals, timezone, label, step, key, keys };
  const samples = asMeans(logged, detected, fixedStep);

  if (candidates) {
    const ghi = rows.map((row) => samples[row].ghi);
    const scale = toWatts(calibration ?? 1, unit, step);
    checkChoice(table, candidates, { column, ghi, scale }, () => evidenceIn(rows));
  }
  doubts.push(...assumptions(clock, choice, detected));
  return { samples, detected, notes, doubts };
}

/** At a finer step, a wrong label moves the hours too little to matter. */
const LABEL_MATTERS = 10 * MINUTE;

function assumptions(clock: Clock, { ghi, candidates }: Choice, { column, timezone, step }: Detected): string[] {
  const doubts: string[] = [];
  const { instead, unknownWords = [] } = ghi < 0 ? {} : describeColumn(clock.table, ghi);
  if (instead) doubts.push(`by its name, ${quote(column)} is ${instead}`);
  else if (candidates && unknownWords.length > 0)
    doubts.push(`${quote(column)} is taken for GHI, whatever ${quoteAll(unknownWords)} may mean; see column (--column)`);
  if (clock.label === undefined && step >= LABEL_MATTERS)
    doubts.push('each stamp is assumed to end its period; if it does not, set label (--label)');
  if (/^Etc\/GMT[-+][1-9]/.test(timezone))
    doubts.push(`${timezone} is ${offsetName(standardOffset(parseZone(timezone), 0))}: such names have the opposite sign`);
  return doubts;
}
