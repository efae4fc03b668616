import { remember } from '../../base/collections.js';
import { clamp, round } from '../../base/numbers.js';
import { DAY, floorTo, HOUR, MINUTE } from '../../base/time.js';
import type { Situation } from '../features/feature.js';
import { MOST_INDEX } from '../features/indices.js';
import type { Model } from '../training/model.js';
import type { Estimate } from './bands.js';
import { Contest } from './weights.js';

/** Past forecasts, with what was then measured. `own` is NaN where the site had no model, and `pooled` where the fleet had none. */
type Outcomes = Readonly<Record<'validTime' | 'own' | 'pooled' | 'observed', readonly number[]>>;

/** With this long a record, or nearly the fleet's, a site's own model has its full say. */
const GROWN = { span: 90 * DAY, shareOfFleet: 0.8 };
/** The own model's weight then, until errors say otherwise. The pooled one has seen several times the weather. */
const OWN_PRIOR = 0.3;
const LEVEL = 0.5;
/** Errors this far from a time of day count about a third. */
const NEARBY = 1.5 * HOUR;
/** Until a site has shown otherwise, it is taken to be like the rest, with the weight of this many forecasts. */
const UNBIASED_FORECASTS = 50;
/** A pooled model's bands come from sites that it knows. At one that it does not, it errs about this much more. */
const UNSEEN_SITE_WIDENING = 1.15;

const minuteOfDay = (time: number): number => ((time - floorTo(time, DAY)) / MINUTE) | 0;

const spanOf = ({ windowStart, windowEnd }: Model): number => windowEnd - windowStart;

/** From 0 for a site with no record to 1 for one that is grown. */
export const maturity = (own: Model, pooled: Model): number =>
  clamp(spanOf(own) / Math.min(GROWN.span, GROWN.shareOfFleet * spanOf(pooled)), 0, 1);

const noSums = (): { cross: number; square: number } => ({ cross: 0, square: 0 });

/** How the pooled model has lately done at one site and lead. */
export class PoolRecord {
  /** By the time of day: the sums of pooled × error, and of pooled². */
  private readonly sums = new Map<number, { cross: number; square: number }>();
  private readonly unbiased: number;
  private readonly factors = new Map<number, number>();
  private readonly contest = new Contest();

  /** Of the outcomes at `places`. */
  constructor({ validTime, own, pooled, observed }: Outcomes, places: readonly number[]) {
    const judged = places.filter((place) => Number.isFinite(pooled[place] + observed[place]));
    let squares = 0;
    for (const place of judged) {
      const sums = remember(this.sums, minuteOfDay(validTime[place]), noSums);
      sums.cross += pooled[place] * (observed[place] - pooled[place]);
      sums.square += pooled[place] * pooled[place];
      squares += pooled[place] * pooled[place];
    }
    this.unbiased = (UNBIASED_FORECASTS * squares) / judged.length;
    // It is mixed in after its correction, and so is judged after it.
    for (const place of judged)
      this.contest.add(own[place], pooled[place] * this.factorAt(validTime[place]), observed[place]);
  }

  /** What the site has measured around this time of day, for each unit of the pooled forecast: its shade, and its sensor's scale. */
  factorAt(validTime: number): number {
    const minute = minuteOfDay(validTime);
    return this.factors.get(minute) ?? remember(this.factors, minute, () => this.factorAround(minute));
  }

  /** The pooled model's weight beside the site's own. It is small where the site is unlike the rest. */
  weight(prior: number): number {
    return this.contest.weight(prior);
  }

  private factorAround(centre: number): number {
    let cross = 0;
    let square = this.unbiased;
    for (const [minute, sums] of this.sums) {
      const apart = Math.abs(minute - centre) * MINUTE;
      const weight = Math.exp(-((Math.min(apart, DAY - apart) / NEARBY) ** 2));
      cross += weight * sums.cross;
      square += weight * sums.square;
    }
    return square > 0 ? 1 + cross / square : 1;
  }
}

/** The pooled forecast as corrected for the site, weighed with the site's own if there is one. */
export function withPooled(
  own: Estimate | undefined,
  pooled: Estimate,
  grown: number,
  { validTime, clear, target }: Situation,
  record: PoolRecord,
): { estimate: Estimate; isPooledLeading: boolean } {
  const widening = own ? 1 : UNSEEN_SITE_WIDENING;
  const corrected = {
    value: Math.min(MOST_INDEX[target] * clear, pooled.value * record.factorAt(validTime)),
    lowerWidth: pooled.lowerWidth * widening,
    upperWidth: pooled.upperWidth * widening,
  };
  const weight = own ? record.weight(1 - grown * OWN_PRIOR) : 1;
  const mix = (part: keyof Estimate): number => round(weight * corrected[part] + (1 - weight) * (own?.[part] ?? 0), 2);
  return {
    estimate: { value: mix('value'), lowerWidth: mix('lowerWidth'), upperWidth: mix('upperWidth') },
    isPooledLeading: grown < 1 && weight > LEVEL,
  };
}
