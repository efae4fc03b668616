import { clamp, range, round } from '../../base/numbers.js';
import { DAY, floorTo, HOUR, MINUTE } from '../../base/time.js';
import type { Situation } from '../features/feature.js';
import { MOST_INDEX } from '../features/indices.js';
import type { Model } from '../training/model.js';
import type { Estimate } from './bands.js';
import { Contest } from './weights.js';

/** Past forecasts, with what was then measured. `own` is NaN where the site had no model, and `pooled` where the fleet had none. */
type Outcomes = Readonly<Record<'validTime' | 'own' | 'pooled' | 'observed', ArrayLike<number>>>;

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

const MINUTES_A_DAY = DAY / MINUTE;
/** By the minutes between two times of day, the weight of one's errors at the other. */
const NEARNESS = range(MINUTES_A_DAY).map((minutes) =>
  Math.exp(-(((Math.min(minutes, MINUTES_A_DAY - minutes) * MINUTE) / NEARBY) ** 2)),
);

/** How the pooled model has lately done at one site and lead. */
export class PoolRecord {
  /** The times of day that have been judged, and for each the sums of pooled × error, and of pooled². */
  private readonly minutes: number[] = [];
  private readonly crosses: number[] = [];
  private readonly squares: number[] = [];
  private readonly unbiased: number;
  private readonly contest = new Contest();

  /** Of the outcomes at `places`. */
  constructor({ validTime, own, pooled, observed }: Outcomes, places: readonly number[]) {
    const { minutes, crosses, squares } = this;
    const bins = new Array<number>(places.length).fill(-1);
    let count = 0;
    let total = 0;
    for (let i = 0, bin = -1; i < places.length; i++) {
      const value = pooled[places[i]];
      if (!Number.isFinite(value + observed[places[i]])) continue;
      const minute = minuteOfDay(validTime[places[i]]);
      // One day's times mostly follow each other as the last day's did.
      bin = bin + 1 < minutes.length && minutes[bin + 1] === minute ? bin + 1 : minutes.indexOf(minute);
      if (bin < 0) {
        bin = minutes.push(minute) - 1;
        crosses[bin] = squares[bin] = 0;
      }
      bins[i] = bin;
      crosses[bin] += value * (observed[places[i]] - value);
      squares[bin] += value * value;
      total += value * value;
      count++;
    }
    this.unbiased = (UNBIASED_FORECASTS * total) / count;
    // It is mixed in after its correction, and so is judged after it.
    const factors = minutes.map((minute) => this.factorAround(minute));
    for (let i = 0; i < places.length; i++)
      if (bins[i] >= 0) this.contest.add(own[places[i]], pooled[places[i]] * factors[bins[i]], observed[places[i]]);
  }

  /** What the site has measured around this time of day, for each unit of the pooled forecast: its shade, and its sensor's scale. */
  factorAt(validTime: number): number {
    return this.factorAround(minuteOfDay(validTime));
  }

  /** The pooled model's weight beside the site's own. It is small where the site is unlike the rest. */
  weight(prior: number): number {
    return this.contest.weight(prior);
  }

  private factorAround(centre: number): number {
    let cross = 0;
    let square = this.unbiased;
    for (let bin = 0; bin < this.minutes.length; bin++) {
      const weight = NEARNESS[Math.abs(this.minutes[bin] - centre)];
      cross += weight * this.crosses[bin];
      square += weight * this.squares[bin];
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
