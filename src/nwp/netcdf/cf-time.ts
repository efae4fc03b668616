import { InputError, quote } from '../../base/errors.js';
import { sum } from '../../base/numbers.js';
import { DAY, HOUR, MINUTE, roundTo, SECOND } from '../../base/time.js';
import type { NetcdfFile, Variable } from './netcdf-file.js';
import { readWhole } from './real-values.js';

const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(days?|d)$/, DAY],
  [/^(hours?|hrs?|h)$/, HOUR],
  [/^(minutes?|mins?)$/, MINUTE],
  [/^(seconds?|secs?|s)$/, SECOND],
  [/^(milliseconds?|ms)$/, 1],
  [/^(microseconds?|us)$/, 1e-3],
  [/^(nanoseconds?|ns)$/, 1e-6],
];
const SINCE = /^\s*(\w+)\s+since\s+(.*?)\s*$/i;
const DATE =
  /^(\d{1,4})[-./](\d\d?)[-./](\d\d?)(?:[T_ ]+(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?\s*(?:Z|UTC|GMT)?\s*(?:([-+]?)(\d\d?):?(\d\d)?)?$/i;
/** The furthest from 1970 that a time is believed. */
const FARTHEST = 300 * 365 * DAY;
const GREGORIAN_REFORM = Date.UTC(1582, 9, 15);
const JULIAN_DAY_OF_1970 = 2_440_588;

interface Epoch {
  readonly year: number;
  readonly month: number;
  readonly day: number;
  /** From that day's midnight in UTC. */
  readonly time: number;
}

/** The time that is so long after an epoch. */
type Calendar = (epoch: Epoch, elapsed: number) => number;

/** `Date.UTC` would take the year 1 for 1901. */
const gregorianDate = ({ year, month, day }: Omit<Epoch, 'time'>): number =>
  new Date(0).setUTCFullYear(year, month - 1, day);

function julianDate({ year, month, day }: Epoch): number {
  const years = year + 4800 - (month < 3 ? 1 : 0);
  const months = (month + 9) % 12;
  const julianDay = day + Math.floor((153 * months + 2) / 5) + 365 * years + Math.floor(years / 4) - 32_083;
  return (julianDay - JULIAN_DAY_OF_1970) * DAY;
}

const proleptic: Calendar = (epoch, elapsed) => gregorianDate(epoch) + epoch.time + elapsed;
const julian: Calendar = (epoch, elapsed) => julianDate(epoch) + epoch.time + elapsed;
const mixed: Calendar = (epoch, elapsed) =>
  (gregorianDate(epoch) < GREGORIAN_REFORM ? julian : proleptic)(epoch, elapsed);

const COMMON_MONTHS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
/** Its dates are taken for the real dates of the same name. */
const noLeap: Calendar = ({ year, month, day, time }, elapsed) => {
  const since = (sum(COMMON_MONTHS.slice(0, month - 1)) + day - 1) * DAY + time + elapsed;
  const years = Math.floor(since / (365 * DAY));
  const inYear = since - years * 365 * DAY;
  const march = (COMMON_MONTHS[0] + COMMON_MONTHS[1]) * DAY;
  if (inYear < march) return gregorianDate({ year: year + years, month: 1, day: 1 }) + inYear;
  return gregorianDate({ year: year + years, month: 3, day: 1 }) + inYear - march;
};

const CALENDARS: ReadonlyMap<string, Calendar> = new Map(
  Object.entries({
    standard: mixed,
    gregorian: mixed,
    proleptic_gregorian: proleptic,
    julian,
    noleap: noLeap,
    '365_day': noLeap,
  }),
);

function epochOf(text: string): Epoch | undefined {
  const parts = DATE.exec(text.trim());
  if (!parts) return undefined;
  const [year, month, day, hour, minute, second, , zoneHours, zoneMinutes] = parts
    .slice(1)
    .map((part = '0') => Number(part));
  if (month < 1 || month > 12 || day < 1 || day > 31 || hour > 24 || minute > 59) return undefined;
  const zone = (parts[7] === '-' ? -1 : 1) * (zoneHours * HOUR + zoneMinutes * MINUTE);
  return { year, month, day, time: hour * HOUR + minute * MINUTE + second * SECOND - zone };
}

/** A date as CF writes them. NaN for anything else. */
export function parseCfDate(text: string): number {
  const epoch = epochOf(text);
  return epoch ? proleptic(epoch, 0) : NaN;
}

export const lengthOfUnit = (unit: string): number | undefined =>
  UNITS.find(([pattern]) => pattern.test(unit.trim().toLowerCase()))?.[1];

/** To the second, or to the minute if a 32-bit float could not have come nearer to it. */
export function elapsedOf(count: number, unit: number): number {
  const elapsed = count * unit;
  const minutes = roundTo(elapsed, MINUTE);
  const isBlurred = Math.fround(count) === count && Math.fround(minutes / unit) === count;
  return isBlurred ? minutes : roundTo(elapsed, SECOND);
}

/** Turns the counts of a time coordinate into times. */
export function clockOf(variable: Variable, name: string): (count: number) => number {
  const units = String(variable.attribute('units'));
  const [, unitName = '', date = ''] = SINCE.exec(units) ?? [];
  const unit = lengthOfUnit(unitName);
  const epoch = epochOf(date);
  if (!unit || !epoch)
    throw new InputError(`${name} is in ${quote(units)}, which is not days, hours, minutes or seconds since a date`);
  const calendarName = String(variable.attribute('calendar') ?? 'standard').toLowerCase();
  const calendar = CALENDARS.get(calendarName);
  if (!calendar) throw new InputError(`${name} has the calendar ${quote(calendarName)}, whose days are not real days`);
  return (count) => calendar(epoch, elapsedOf(count, unit));
}

/** NaN for a time that has not been written. Bounds take the units of their coordinate, `owner`. */
export function timesIn(file: NetcdfFile, name: string, owner: string = name): number[] {
  const variable = file.variable(name);
  const coordinate = file.variable(owner);
  if (!variable || !coordinate) throw new InputError(`has no ${quote(name)}, which ${owner} names as its bounds`);
  const clock = clockOf(SINCE.test(String(variable.attribute('units'))) ? variable : coordinate, name);
  return Array.from(readWhole(variable, name), clock).map((time) => (Math.abs(time) < FARTHEST ? time : NaN));
}

const REFERENCE_NAMES =
  /^(forecast_reference_time|reference_time|ref_?time\d*|init_time|initial_time\w*|analysis_time|run)$/i;

/** The variables that hold valid times, and those that hold the starts of runs. */
export function timeVariablesOf(file: NetcdfFile): { valid: string[]; reference: string[] } {
  const textOf = (name: string, attribute: string): string => String(file.variable(name)?.attribute(attribute) ?? '');
  const times = file.names().filter((name) => SINCE.test(textOf(name, 'units')));
  const bounds = times.map((name) => textOf(name, 'bounds'));
  const isReference = (name: string): boolean =>
    textOf(name, 'standard_name') === 'forecast_reference_time' || REFERENCE_NAMES.test(name);
  const coordinates = times.filter((name) => !bounds.includes(name) && !/_(bnds|bounds)$/.test(name));
  return { valid: coordinates.filter((name) => !isReference(name)), reference: coordinates.filter(isReference) };
}
