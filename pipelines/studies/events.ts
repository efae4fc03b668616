import type { Ramp } from '../../src/forecasting/scoring/ramps.js';
import { rampCounts } from '../../src/reporting/backtest-scores.js';

export const EVENT_SIDES = ['above', 'below', 'both'] as const;

/** A value at or past the threshold is an event. With `both`, so is one at or past its negative, as a ramp down is. */
export interface EventRule {
  readonly threshold: number;
  readonly side: (typeof EVENT_SIDES)[number];
}

/** A share of no cases is NaN. */
export interface EventScores {
  readonly happened: number;
  readonly hits: number;
  readonly misses: number;
  readonly falseAlarms: number;
  /** The share of events that were predicted (Cornejo-Bueno 2018, equation 3.4). */
  readonly sensitivity: number;
  /** The same of the rows with no event. */
  readonly specificity: number;
  readonly falseAlarmRatio: number;
  readonly criticalSuccessIndex: number;
}

function eventAt(value: number, { threshold, side }: EventRule): Ramp {
  if (side === 'below') return value <= threshold ? 'down' : null;
  if (value >= threshold) return 'up';
  return side === 'both' && value <= -threshold ? 'down' : null;
}

/** An event predicted on the wrong side is both a miss and a false alarm. */
export function eventScores(observed: readonly number[], predicted: readonly number[], rule: EventRule): EventScores {
  const rows = observed.map((value, i) => ({ observedRamp: eventAt(value, rule), ramp: eventAt(predicted[i], rule) }));
  const counts = rampCounts(rows);
  const { happened, hits, falseAlarms } = counts;
  const quiet = rows.filter(({ observedRamp }) => observedRamp === null);
  return {
    ...counts,
    sensitivity: hits / happened,
    specificity: quiet.filter(({ ramp }) => ramp === null).length / quiet.length,
    falseAlarmRatio: falseAlarms / (hits + falseAlarms),
    criticalSuccessIndex: hits / (happened + falseAlarms),
  };
}
