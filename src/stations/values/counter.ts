import { HOUR } from '../../base/time.js';
import type { PowerTiming } from '../sample.js';

/** A running total of energy, read at the end of an interval. */
export interface Count {
  readonly start: number;
  readonly end: number;
  /** The time over which it counted: that from `start` to `end`, or the same by stamps that are off the grid. */
  readonly length: number;
  /** Whether it begins where the last one ended. */
  readonly follows: boolean;
  readonly total: number;
}

/** What a counter gained in an hour, during one interval. NaN where that is not known. */
export interface Rate extends PowerTiming {
  value: number;
}

/** For how long, between two times, the clear sky gives at least this many W/m². */
export type TimeInLight = (from: number, to: number, least: number) => number;

/** Clear-sky W/m². Under the first no plant gives power, and from the second on no cloud stops a working one. */
export const SKY = { dark: 5, broadDay: 100 };
/** A counter that stands for less of the day than this may only be stale. */
const STANDSTILL = { time: HOUR, intervals: 2 };
/**
 * A gain this many times the next one holds more than its own interval's energy. At dawn the next is the larger, and
 * far larger after an inverter that wrote no rows has woken.
 */
const CATCH_UP = { byDay: 1.5, atDawn: 1.1, onWaking: 0.75 };
/** A total that falls below this share may have begun again. */
const RESET = 0.5;
/** A total that had fallen is back if it makes up this share of the fall at once, at this many times its last rate. */
const RETURN = { share: 0.5, speed: 3 };

const hourly = (gain: number, length: number): number => (gain * HOUR) / length;

class CounterReader {
  readonly rates: Rate[];

  constructor(
    private readonly counts: readonly Count[],
    private readonly timeInLight: TimeInLight,
  ) {
    this.rates = counts.map(({ start, end }) => ({ value: timeInLight(start, end, SKY.dark) > 0 ? NaN : 0 }));
  }

  private isDark(i: number): boolean {
    return this.timeInLight(this.counts[i].start, this.counts[i].end, SKY.dark) === 0;
  }

  hasNight(from: number, to: number): boolean {
    const [start, end] = [this.counts[from].end, this.counts[to].end];
    return this.timeInLight(start, end, SKY.dark) < end - start;
  }

  /** Takes back the rates after `from` and up to `to`, but for the night's. */
  retract(from: number, to: number, time: number): void {
    for (let i = from + 1; i <= to; i++) if (!this.isDark(i)) this.rates[i].retractedAt ??= time;
  }

  /**
   * The counter did not move after `from` and up to `to`. By day that counts as no power once it has lasted, which this
   * says, or once it is `confirmedAt`.
   */
  standStill(from: number, to: number, confirmedAt: number = Infinity): boolean {
    const { counts, timeInLight } = this;
    let provenAt = Infinity;
    for (let i = from + 1, light = 0; i <= to && provenAt === Infinity; i++) {
      const { start, end, length } = counts[i];
      light += timeInLight(start, end, SKY.broadDay);
      if (light > Math.max(STANDSTILL.time, STANDSTILL.intervals * length)) provenAt = end;
    }
    const knownAt = Math.min(provenAt, confirmedAt);
    for (let i = from + 1, isLost = false; i <= to; i++) {
      const { start, end, total } = counts[i];
      if (this.isDark(i)) isLost = false;
      // A total that drops to zero by day is hidden, and may be counting all the same.
      else if (total <= 0 && counts[i - 1].total > 0) isLost = true;
      if (isLost) continue;
      if (timeInLight(start, end, SKY.broadDay) === 0) this.rates[i] = { value: 0 };
      else if (knownAt < Infinity) this.rates[i] = { value: 0, knownAt };
    }
    return provenAt < Infinity;
  }

  /** The counter last moved at `from`, and has gained this much by `to`. */
  move(from: number, to: number, gain: number): void {
    const { counts, rates, timeInLight } = this;
    const { start, end, length, follows, total } = counts[to];
    const since = counts[from].end;
    if (to === from + 1 && follows) return void (rates[to] = { value: hourly(gain, length) });
    if (end - since <= HOUR) {
      const extent = { from: since, to: end };
      for (let i = from + 1; i <= to; i++) rates[i] = { value: hourly(gain, end - since), knownAt: end, extent };
      return;
    }

    const next = counts.at(to + 1);
    const isDawn = this.hasNight(from, to);
    const nextRate = next?.follows && next.total >= total ? hourly(next.total - total, next.length) : NaN;
    const lacksTwilight = !follows && timeInLight(counts[to - 1].end, start, SKY.dark) > 0;
    const atDawn = lacksTwilight ? CATCH_UP.onWaking : CATCH_UP.atDawn;
    const isCatchUp = hourly(gain, length) > (isDawn ? atDawn : CATCH_UP.byDay) * nextRate;
    const isOwn = !isCatchUp && !Number.isNaN(nextRate);
    const hasLasted = this.standStill(from, to - 1, isDawn && isOwn ? next?.end : Infinity);
    const wasUnseen = !follows && timeInLight(counts[to - 1].end, start, SKY.broadDay) > 0;
    if (timeInLight(since, start, SKY.broadDay) === 0) rates[to] = { value: hourly(gain, length) };
    else if (isOwn && !wasUnseen && (isDawn || hasLasted) && !Number.isNaN(rates[to - 1].value))
      rates[to] = { value: hourly(gain, length), knownAt: next?.end };
    if (next && isCatchUp) {
      // Where it stood on past its last row, the gain may be of the time unseen.
      this.retract(wasUnseen ? to - 1 : from, to, next.end);
      if (this.isDark(to)) rates[to] = { value: 0 };
    }
  }
}

/**
 * The rate in each interval of a counter, in time order, that may run for a day or for good. Where it dips, stalls, rolls
 * over or is replaced, a rate is right, unknown or retracted.
 */
export function counterRates(counts: readonly Count[], timeInLight: TimeInLight): Rate[] {
  if (counts.length === 0) return [];
  const reader = new CounterReader(counts, timeInLight);
  let moved = 0;
  let level = Math.max(0, counts[0].total);
  let fall: { after: number; from: number; by: number } | undefined;
  for (let i = 1; i < counts.length; i++) {
    const { total, end, length } = counts[i];
    if (total <= 0 || total === level) continue;
    if (total < level) {
      fall = { after: moved, from: level, by: level - total };
      if (total < RESET * level && reader.hasNight(moved, i)) reader.move(moved, i, total);
      else reader.standStill(moved, i - 1);
      // The reading before a slight fall may be the wrong one.
      if (total >= RESET * level && moved > 0) reader.retract(moved - 1, moved, end);
    } else if (fall && total >= fall.from) {
      const isSudden = !(hourly(total - level, length) <= RETURN.speed * reader.rates[moved].value);
      if (isSudden && total - level >= RETURN.share * fall.by) reader.retract(fall.after, i, end);
      else reader.move(moved, i, total - level);
      fall = undefined;
    } else reader.move(moved, i, total - level);
    [moved, level] = [i, total];
  }
  reader.standStill(moved, counts.length - 1);
  return reader.rates;
}
