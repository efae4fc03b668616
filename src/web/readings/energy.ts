import { sum } from '../../base/numbers.js';
import { HOUR } from '../../base/time.js';
import type { Span } from '../../solar/daylight.js';
import type { Curve } from './curve.js';
import { periodEnds } from './days.js';

/** In kWh, or Wh/m². Each period is in one part only. */
export interface Energy {
  readonly measured: number;
  readonly estimated: number;
  readonly expected: number;
  /** Their sum. NaN if daylight is missing and nothing else is known. */
  readonly total: number;
  /** How long the forecast stands in for measurements, and how much daylight has no value at all, past and to come. */
  readonly estimatedTime: number;
  readonly lostTime: number;
  readonly uncoveredTime: number;
}

export const isWhole = ({ lostTime, uncoveredTime }: Energy): boolean => lostTime + uncoveredTime === 0;

export function energyOf({ site: { step }, values, origins, first: start }: Curve, span: Span, now: number): Energy {
  const parts = { measured: 0, estimated: 0, expected: 0 };
  const times = { estimatedTime: 0, lostTime: 0, uncoveredTime: 0 };
  let isKnown = false;
  const { first, last } = periodEnds(span, step);
  for (let time = first; time <= last; time += step) {
    const place = (time - start) / step;
    const origin = origins[place] ?? 'missing';
    if (origin === 'dark') continue;
    if (origin === 'missing') {
      times[time > now ? 'uncoveredTime' : 'lostTime'] += step;
      continue;
    }
    isKnown = true;
    parts[origin] += (values[place] * step) / HOUR;
    if (origin === 'estimated') times.estimatedTime += step;
  }
  const isBlank = !isKnown && times.lostTime + times.uncoveredTime > 0;
  return { ...parts, ...times, total: isBlank ? NaN : parts.measured + parts.estimated + parts.expected };
}

/** Of several plants. It is whole only if each of theirs is. */
export function summed(all: readonly Energy[]): Energy {
  const of = (part: keyof Energy): number => sum(all.map((each) => each[part]));
  const known = all.map(({ total }) => total).filter(Number.isFinite);
  return {
    measured: of('measured'),
    estimated: of('estimated'),
    expected: of('expected'),
    total: known.length > 0 ? sum(known) : NaN,
    estimatedTime: of('estimatedTime'),
    lostTime: of('lostTime'),
    uncoveredTime: of('uncoveredTime'),
  };
}
