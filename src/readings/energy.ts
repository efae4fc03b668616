import { finite, sum } from '../base/numbers.js';
import { HOUR } from '../base/time.js';
import type { Span } from '../solar/daylight.js';
import type { SiteCurve } from './curve.js';
import { periodEnds } from '../forecasting/local-days.js';

/** In kWh, or Wh/m². Each period is in one part only. */
export interface Energy {
  readonly measured: number;
  readonly estimated: number;
  readonly expected: number;
  /** Their sum. NaN if daylight is missing and nothing else is known. */
  readonly total: number;
  /** How long each part lasts. Only these tell a part of no energy, as in an outage, from no part. */
  readonly measuredTime: number;
  readonly estimatedTime: number;
  readonly expectedTime: number;
  /** How much daylight has no value at all, past and to come. */
  readonly lostTime: number;
  readonly uncoveredTime: number;
}

const NO_ENERGY: Energy = {
  measured: 0,
  estimated: 0,
  expected: 0,
  total: 0,
  measuredTime: 0,
  estimatedTime: 0,
  expectedTime: 0,
  lostTime: 0,
  uncoveredTime: 0,
};

const PARTS = ['measured', 'estimated', 'expected'] as const;

/** Those that have a period. */
export const partsOf = (energy: Energy): (typeof PARTS)[number][] => PARTS.filter((part) => energy[`${part}Time`] > 0);

export const isWhole = ({ lostTime, uncoveredTime }: Energy): boolean => lostTime + uncoveredTime === 0;

/** With no current forecast, what is to come has only the last outlook to rest on. */
export const restsOnOldOutlook = ({ isCurrent }: SiteCurve, { expectedTime }: Energy): boolean =>
  !isCurrent && expectedTime > 0;

export function energyOver(curve: SiteCurve, span: Span, now: number): Energy {
  const { site, values, origins, first: start } = curve;
  const { step } = site;
  const energy = { ...NO_ENERGY };
  const { first, last } = periodEnds(span, step);
  for (let place = Math.round((first - start) / step); start + place * step <= last; place++) {
    const origin = origins[place] ?? 'missing';
    const amount = (values[place] * step) / HOUR;
    if (origin === 'measured') {
      energy.measured += amount;
      energy.measuredTime += step;
    } else if (origin === 'expected') {
      energy.expected += amount;
      energy.expectedTime += step;
    } else if (origin === 'estimated') {
      energy.estimated += amount;
      energy.estimatedTime += step;
    } else if (origin === 'missing') {
      energy[start + place * step > now ? 'uncoveredTime' : 'lostTime'] += step;
    }
  }
  const isKnown = isWhole(energy) || partsOf(energy).length > 0;
  energy.total = isKnown ? energy.measured + energy.estimated + energy.expected : NaN;
  return energy;
}

/** Of several plants. It is whole only if each of theirs is. */
export function summedEnergy(all: readonly Energy[]): Energy {
  const energy = { ...NO_ENERGY };
  for (const field of Object.keys(energy) as (keyof Energy)[])
    energy[field] = sum(finite(all.map((each) => each[field])));
  if (all.every(({ total }) => Number.isNaN(total))) energy.total = NaN;
  return energy;
}
