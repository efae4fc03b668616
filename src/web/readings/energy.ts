import { sum } from '../../base/numbers.js';
import { HOUR } from '../../base/time.js';
import type { Span } from '../../solar/daylight.js';
import type { SiteCurve } from './curve.js';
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

export function energyOver({ site: { step }, values, origins, first: start }: SiteCurve, span: Span, now: number): Energy {
  const energy = { measured: 0, estimated: 0, expected: 0, total: 0, estimatedTime: 0, lostTime: 0, uncoveredTime: 0 };
  let isKnown = false;
  const { first, last } = periodEnds(span, step);
  for (let place = Math.round((first - start) / step); start + place * step <= last; place++) {
    const origin = origins[place] ?? 'missing';
    if (origin === 'dark') continue;
    if (origin === 'missing') {
      energy[start + place * step > now ? 'uncoveredTime' : 'lostTime'] += step;
      continue;
    }
    isKnown = true;
    const part = (values[place] * step) / HOUR;
    if (origin === 'measured') energy.measured += part;
    else if (origin === 'expected') energy.expected += part;
    else {
      energy.estimated += part;
      energy.estimatedTime += step;
    }
  }
  energy.total = isKnown || isWhole(energy) ? energy.measured + energy.estimated + energy.expected : NaN;
  return energy;
}

/** Of several plants. It is whole only if each of theirs is. */
export function summedEnergy(all: readonly Energy[]): Energy {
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
