import { quantile } from '../base/numbers.js';
import { ceilTo, floorTo, HOUR, SECOND } from '../base/time.js';
import type { Label } from '../solar/clear-sky.js';

export interface Sample {
  readonly time: number;
  readonly label: Label;
  /** W/m², NaN if missing. */
  readonly ghi: number;
  /** Whether the file's own quality flag condemns it. */
  readonly suspect: boolean;
  /** The file's other numeric columns. */
  readonly extras: Readonly<Record<string, number>>;
}

/** The end of the hour that a sample belongs to. */
export const hourOf = ({ time, label }: Pick<Sample, 'time' | 'label'>): number =>
  label === 'start' ? floorTo(time, HOUR) + HOUR : ceilTo(time, HOUR);

/** Gaps that a step is judged from. */
export const STEP_MEMORY = 16;

/**
 * The sampling step at each time, from the gaps before it: a logger's step can change, and later samples must not
 * change an earlier hour. The lower quartile ignores missing rows. NaN for a lone sample.
 */
export function localSteps(times: readonly number[]): number[] {
  const gaps = times.slice(1).map((time, i) => time - times[i]);
  let step = NaN;
  return times.map((_, i) => {
    if (i > STEP_MEMORY && gaps[i - 1] === step && gaps[i - 1 - STEP_MEMORY] === step) return step;
    const recent = gaps.slice(Math.max(0, i - STEP_MEMORY), Math.max(i, 4)).sort((a, b) => a - b);
    const gap = recent.length > 0 ? recent[(recent.length - 1) >> 2] : NaN;
    // Clocks jitter by a second or two around a step that divides the hour.
    const even = Math.round(HOUR / Math.max(1, Math.round(HOUR / gap)) / SECOND) * SECOND;
    return (step = Math.abs(even - gap) <= 0.05 * gap ? even : gap);
  });
}

export const usualStep = (times: readonly number[]): number => quantile(localSteps(times), 0.5);
