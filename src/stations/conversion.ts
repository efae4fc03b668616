import { unique } from '../base/collections.js';
import { toSignificant, valueIn } from '../base/numbers.js';
import { DAY, HOUR, MINUTE } from '../base/time.js';
import type { Label } from '../solar/clear-sky.js';
import { parseZone } from '../text/zones.js';
import { type Detected, IN_THE_STAMPS } from './read-station.js';
import { localSteps, type Sample } from './sample.js';
import type { StationSettings } from './settings.js';
import { toWatts, type RadiationUnit } from './units.js';
import { hasTotals, totalName, type Totals, withGains, withTotalsKept } from './values/running-totals.js';

/** How a station's rows are understood. */
export interface Meaning {
  /** Absent if the stamps carry their own offsets. */
  readonly timezone?: string;
  readonly label: Label;
  readonly unit: RadiationUnit;
  readonly calibration?: number;
  readonly column: string;
  /** Whether that column is a running total, and the plant's column if that is one. */
  readonly isTotal?: boolean;
  readonly totalPowerColumn?: string;
  /** Of all the columns, in the file's order. */
  readonly names?: readonly string[];
  readonly missing?: readonly number[];
  /** Set if the config fixes it. */
  readonly step?: number;
}

export function meaningOf(detected: Detected, { missing, step }: StationSettings): Meaning {
  const { label, unit, calibration, key: column, totals, keys: names } = detected;
  const timezone = detected.timezone === IN_THE_STAMPS ? undefined : detected.timezone;
  const isTotal = totals.ghi !== undefined;
  return {
    timezone,
    label,
    unit,
    calibration,
    column,
    isTotal,
    totalPowerColumn: totals.powerColumn,
    names,
    missing,
    step,
  };
}

/** Gives a stored sample as other settings would have read it. `step` is the one found from the stamps. */
export type Conversion = (sample: Sample, step: number, previous?: Sample) => Sample;

export function retimer(before: { timezone?: string }, after: { timezone?: string }): (time: number) => number {
  const [from, to] = [before, after].map(({ timezone }) => (timezone ? parseZone(timezone) : undefined));
  return (time) => {
    if (!from || !to || from.equals(to)) return time;
    const wall = time + from.offset(time) * MINUTE;
    // A stamp that the new zone has twice keeps its time, if that is one of the two.
    if (time + to.offset(time) * MINUTE === wall) return time;
    return wall - to.offset(wall - to.offset(wall - DAY) * MINUTE) * MINUTE;
  };
}

/** What each column is now called. */
function renamer({ names: old }: Meaning, { names }: Meaning): (name: string) => string {
  if (!old || old.length !== names?.length) return (name) => name;
  return (name) => names[old.indexOf(name)] ?? name;
}

const inWatts = (logged: number, { unit, calibration = 1, step }: Meaning, found: number): number =>
  toWatts(logged * calibration, unit, step ?? found);

/** A stored sample's GHI column and other columns, as they were logged. */
function asLogged(sample: Sample, meaning: Meaning, step: number): { value: number; others: Record<string, number> } {
  const { column, isTotal, totalPowerColumn: power } = meaning;
  const others = { ...sample.extras };
  if (power !== undefined && Object.hasOwn(others, totalName(power))) {
    others[power] = others[totalName(power)];
    delete others[totalName(power)];
  }
  if (isTotal) delete others[totalName(column)];
  // The last digits are only the noise of undoing the scale.
  const unscaled = toSignificant(sample.ghi / inWatts(1, meaning, step), 14);
  return { value: isTotal ? valueIn(sample.extras, totalName(column)) : unscaled, others };
}

/**
 * The sun can tell a corrected setting from a changed logger only by GHI. So the other columns keep their names and
 * their meaning unless the edit is known to be a `correction`.
 */
export function conversion(before: Meaning, after: Meaning, correction: boolean): Conversion {
  const retime = retimer(before, after);
  const rename = correction ? renamer(before, after) : (name: string) => name;
  const oldColumn = rename(before.column);
  const sameColumn = oldColumn === after.column;
  const from = correction ? before : { ...before, totalPowerColumn: undefined };
  const totals: Totals = {
    ghi: after.isTotal ? after : undefined,
    powerColumn: correction ? after.totalPowerColumn : undefined,
  };
  const isCode = (value: number): boolean => after.missing?.includes(value) ?? false;

  /** With its totals kept, but not yet turned into means. */
  const reread = (sample: Sample, step: number): Sample | undefined => {
    const { value, others } = asLogged(sample, from, step);
    const extras = Object.fromEntries(Object.entries(others).map(([name, each]) => [rename(name), each]));
    if (!sameColumn && !Object.hasOwn(extras, after.column)) return undefined;
    if (!sameColumn && !Number.isNaN(value)) extras[oldColumn] = value;
    const found = sameColumn ? value : extras[after.column];
    const logged = isCode(found) ? NaN : found;
    const isUnchanged = sameColumn && !before.isTotal && inWatts(1, before, step) === inWatts(1, after, step);
    const kept = Object.entries(extras).filter(([name, each]) => name !== '' && name !== after.column && !isCode(each));
    const converted = {
      time: retime(sample.time),
      label: before.label === after.label ? sample.label : after.label,
      ghi: isUnchanged && !isCode(found) ? sample.ghi : inWatts(logged, after, step),
      suspect: sample.suspect,
      extras: Object.fromEntries(kept),
    };
    return withTotalsKept(converted, logged, totals);
  };

  return (sample, step, previous) => {
    const converted = reread(sample, step);
    // A sample without the new column is from before the logger had it.
    if (!converted || !hasTotals(totals)) return converted ?? sample;
    const gained = withGains(converted, previous && reread(previous, step), after.step ?? step, totals);
    // Gains that are known already need no previous sample, which an hour's mean does not have.
    let { ghi, extras } = gained;
    if (before.isTotal && after.isTotal && sameColumn && !Number.isNaN(valueIn(extras, totalName(after.column))))
      ghi = sample.ghi * (inWatts(1, after, step) / inWatts(1, before, step));
    const power = totals.powerColumn;
    if (power !== undefined && power === before.totalPowerColumn && Object.hasOwn(sample.extras, power))
      extras = { ...extras, [power]: sample.extras[power] };
    return { ...gained, ghi, extras };
  };
}

/** Fewer lit samples than this may agree by chance. */
const LEAST_MATCHES = 4;
const MOST_MATCH = 0.9;
const TOLERANCE = 1e-6;

/**
 * The meaning by which rows were stored that now read as `fresh` by `after`: `after` itself if they agree, and
 * undefined if nothing explains them. It is found by trial, since a reader's old mistakes cannot be run again.
 */
export function storedMeaning(
  stored: readonly Sample[],
  fresh: readonly Sample[],
  after: Meaning,
  settings: StationSettings,
): Meaning | undefined {
  const byTime = new Map(fresh.map((sample) => [sample.time, sample]));
  const steps = localSteps(stored.map(({ time }) => time));
  const explains = (before: Meaning): boolean => {
    const convert = conversion(before, after, true);
    const pairs = stored.flatMap((sample, i) => {
      const converted = convert(sample, Math.min(steps[i] || HOUR, HOUR), stored[i - 1]);
      const read = byTime.get(converted.time);
      return read && read.ghi > 0 ? [{ converted, read }] : [];
    });
    const matches = pairs.filter(
      ({ converted, read }) => converted.label === read.label && Math.abs(converted.ghi / read.ghi - 1) < TOLERANCE,
    );
    return matches.length >= Math.max(LEAST_MATCHES, MOST_MATCH * pairs.length);
  };
  if (stored.length === 0) return undefined;
  if (explains(after)) return after;

  const namesIn = (samples: readonly Sample[]): string[] =>
    unique(samples.flatMap(({ extras }) => Object.keys(extras)));
  const storedNames = namesIn(stored);
  const columns = [after.column, ...namesIn(fresh).filter((name) => !storedNames.includes(name))];
  const plain = { ...after, label: stored[stored.length - 1].label, isTotal: false, calibration: settings.calibration };
  for (const column of columns) {
    // A rate per hour was taken for a sum, and a unit that was not seen for W/m².
    for (const unit of unique([settings.unit ?? after.unit, after.unit.replace(/(?<=2)\/.*/, ''), 'W/m2'])) {
      for (const timezone of unique([after.timezone, after.timezone && settings.timezone])) {
        const before = { ...plain, column, unit, timezone };
        if (explains(before)) return before;
      }
    }
  }
  return undefined;
}
