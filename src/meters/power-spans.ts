import { HOUR, MINUTE, roundTo } from '../base/time.js';
import { type Interval, intervalsOf } from '../stations/intervals.js';
import type { PowerTiming } from '../stations/sample.js';
import { CELL, type SkyCells } from '../stations/sky-cells.js';
import { counterRates, SKY } from '../stations/values/counter.js';
import { isEnergyUnit } from '../stations/values/power-units.js';
import type { Reading } from './merge-sources.js';
import type { MeterMeaning } from './series.js';
import { CHANGE_DELAY } from '../stations/values/held-values.js';

/** A device's mean power over some time. NaN where it reported, but its power is not known. */
export interface PowerSpan extends PowerTiming {
  readonly start: number;
  readonly end: number;
  readonly step: number;
  readonly kw: number;
}

/** A stamp up to this long after its interval counts as on time, as a forecast waits this long by default. */
const ON_TIME = MINUTE;
/** Of its peak: more than a device draws or shows at rest. */
const IDLE = 0.02;
/** Of its peak: a steady value above this may be the inverter's limit. */
const CLIPPING = 0.5;
/** After lost rows, energy this many times that of both its neighbours may include theirs. */
const CATCH_UP = 1.5;

function spanOf({ start, end, step }: Interval, { time }: Reading, kw: number, timing?: PowerTiming): PowerSpan {
  const knownAt = Math.max(timing?.knownAt ?? end, time > end + ON_TIME ? time : end);
  return { start: timing?.extent?.from ?? start, end, step, kw, ...timing, knownAt };
}

const intervalsIn = (readings: readonly Reading[], edge: 'start' | 'end'): Interval[] =>
  intervalsOf(
    readings.map(({ time }) => time),
    edge,
    readings.map(({ meaning }) => meaning.step),
  );

function meanSpans(readings: readonly Reading[], { label, unit }: MeterMeaning): PowerSpan[] {
  const intervals = intervalsIn(readings, label === 'start' ? 'start' : 'end');
  return intervals.map((interval, i) => {
    const { value } = readings[i];
    if (!isEnergyUnit(unit)) return spanOf(interval, readings[i], value);
    const span = spanOf(interval, readings[i], (value * HOUR) / interval.length);
    const beside = interval.follows ? NaN : Math.max(readings[i - 1]?.value, readings[i + 1]?.value);
    return value > CATCH_UP * beside && beside > 0 ? { ...span, retractedAt: intervals[i + 1].end } : span;
  });
}

/** A total is as of its stamp, unless its row is labelled by the start of the interval that it closes. */
function counterSpans(readings: readonly Reading[], { label }: MeterMeaning, sky: SkyCells): PowerSpan[] {
  const all = intervalsIn(readings, label === 'start' ? 'start' : 'end');
  const places = all.flatMap(({ start, end }, i) => (end > start ? i : []));
  const rates = counterRates(
    places.map((i) => ({ ...all[i], length: all[i].length || all[i].step, total: readings[i].value })),
    sky.timeInLight,
  );
  return rates.map(({ value, ...timing }, j) => spanOf(all[places[j]], readings[places[j]], value, timing));
}

/** Each value holds until the next row. The last holds for no time, since its logger may have stopped. */
function heldSpans(readings: readonly Reading[], { runningTotal }: MeterMeaning, sky: SkyCells): PowerSpan[] {
  const peak = readings.reduce((most, { value }) => (value > most ? value : most), 0);
  const times = readings.map(({ time }) =>
    Math.abs(time - roundTo(time, CELL)) <= CHANGE_DELAY ? roundTo(time, CELL) : time,
  );
  if (runningTotal) {
    const counts = readings.map(({ value }, i) => {
      const length = times[i] - (times[i - 1] ?? -Infinity);
      const follows = length <= HOUR;
      const start = follows ? times[i - 1] : times[i] - CELL;
      return { start, end: times[i], length: times[i] - start, follows, total: value };
    });
    return counterRates(counts, sky.timeInLight).map(({ value, ...timing }, i) =>
      spanOf({ ...counts[i], step: CELL }, readings[i], value, timing),
    );
  }
  return times.slice(1).map((end, i) => {
    const { value } = readings[i];
    const start = times[i];
    const isHeldAtNight = value > IDLE * peak && end - start - sky.timeInLight(start, end, SKY.dark) > HOUR;
    // In a sum, the quality checks would not see that one device is frozen.
    const isFrozen = value > 0 && value < CLIPPING * peak && sky.timeInLight(start, end, SKY.broadDay) > HOUR;
    const isStuck = isHeldAtNight || isFrozen;
    return { start, end, step: CELL, kw: isStuck ? NaN : value };
  });
}

const kindOf = ({ label, unit, runningTotal = false }: MeterMeaning): string =>
  `${label} ${runningTotal || isEnergyUnit(unit)} ${runningTotal}`;

/** A device's power, from its readings in time order. */
export function powerSpans(readings: readonly Reading[], sky: SkyCells): PowerSpan[] {
  const runs: Reading[][] = [];
  readings.forEach((reading, i) => {
    const last = readings[i - 1]?.meaning as MeterMeaning | undefined;
    if (!last || (last !== reading.meaning && kindOf(last) !== kindOf(reading.meaning))) runs.push([]);
    runs[runs.length - 1].push(reading);
  });
  return runs.flatMap((run) => {
    const [{ meaning }] = run;
    const counts = meaning.runningTotal ? run.filter(({ value }) => !Number.isNaN(value)) : run;
    if (meaning.label === 'change') return heldSpans(counts, meaning, sky);
    return meaning.runningTotal ? counterSpans(counts, meaning, sky) : meanSpans(run, meaning);
  });
}
