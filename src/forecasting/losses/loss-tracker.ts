import { firstAtLeast, groupBy, remember } from '../../base/collections.js';
import { ceilTo, DAY, floorTo, HOUR } from '../../base/time.js';
import type { Limit } from '../../solar/plant-limits.js';
import { isMetered } from '../../stations/checked-sample.js';
import type { Known } from '../history/known.js';
import type { SiteSettings } from '../settings.js';
import type { Evidence } from './evidence.js';
import { type CurrentLoss, type Loss, type Losses, NO_LOSSES } from './loss.js';
import { Observer } from './observer.js';
import { costOf, refinedPercent, type Segment, segmentsOf, WHOLE } from './segments.js';

/** A UTC day's losses may be revised for this long after it. Then they are settled. */
export const OPEN_SPAN = 3 * DAY;
/** After this a share is kept until it jumps, or it would follow the season's drift of the sensors. */
const REFINING_SPAN = 7 * DAY;
const LONGEST_SILENCE = 21 * DAY;
/** An hour shows a loss if that makes it this much likelier, as a logarithm. */
const TELLING_COST = 0.5;

/** The losses of whole UTC days, which no later measurement changes. */
export interface SettledLosses {
  readonly from: number;
  readonly until: number;
  readonly losses: readonly Loss[];
}

export type StoredLosses = Omit<SettledLosses, 'from'>;

const dayOf = (end: number): number => floorTo(end - 1, DAY);

/**
 * Settled losses as spans to leave out, like planned outages. One that held to the end of the newest settled days is
 * taken to go on until `now`.
 */
export const asLimits = (losses: readonly Loss[], now: number): Limit[] =>
  losses.map(({ from, to }, place) => {
    const goesOn = place === losses.length - 1 && to % DAY === 0 && to >= floorTo(now, DAY) - OPEN_SPAN - DAY;
    return { from, to: goesOn ? ceilTo(now, DAY) : to, availableKw: 0 };
  });

const lossIn = (losses: readonly Loss[] | undefined, end: number): Loss | undefined =>
  losses?.find(({ from, to }) => from < end && end <= to);

function splitByDay(loss: Loss): Loss[] {
  const midnight = floorTo(loss.from, DAY) + DAY;
  if (loss.to <= midnight) return loss.to > loss.from ? [loss] : [];
  return [{ ...loss, to: midnight }, ...splitByDay({ ...loss, from: midnight })];
}

/** A change in a night, or in a gap, is put in its middle. */
function startOf(segments: readonly Segment[], place: number, from: number): number {
  if (segments[place].isContinued) return from;
  const first = segments[place].hours[0].from;
  return Math.min(first, ceilTo(((segments[place - 1].hours.at(-1)?.to ?? from) + first) / 2, HOUR));
}

/** The losses in (from, to], given the hours of that span and the loss that reached its start. */
function lossesOver(hours: readonly Evidence[], from: number, to: number, before: Loss | undefined): Loss[] {
  const segments = segmentsOf(hours, before ? Math.round(100 * before.share) : WHOLE);
  let since = before?.since;
  return segments.flatMap((segment, place) => {
    if (segment.percent === WHOLE) {
      since = undefined;
      return [];
    }
    since ??= segment.hours[0].from;
    const isLast = place === segments.length - 1;
    const [start, end] = [startOf(segments, place, from), isLast ? to : startOf(segments, place + 1, from)];
    const isKept = segment.isContinued && to - since > REFINING_SPAN;
    const share = (isKept ? segment.percent : refinedPercent(segment)) / 100;
    const isSteady = isLast || end - start >= DAY || (segment.isContinued && before?.isSteady === true);
    return splitByDay({ from: start, to: end, share, since, isSteady });
  });
}

function currentLoss({ share, since }: Loss, hours: readonly Evidence[], from: number): CurrentLoss {
  const seen = hours.findLast((hour) => costOf(hour, WHOLE) - hour.cost(Math.round(100 * share)) > TELLING_COST);
  const brightest = since < from ? 1 : Math.max(0, ...hours.filter(({ to }) => to > since).map(({ whole }) => whole));
  return { share, since, brightest, seenAt: Math.max(since, seen?.to ?? from) };
}

/**
 * Follows the share of a plant that is in service, day by day. Each day goes on from the settled ones before it, so
 * with those at hand a month of measurements gives the same result as the whole record.
 */
export class LossTracker {
  private readonly observer: Observer;
  /** By the start of their day. */
  private readonly settled: Map<number, Loss[]>;
  private readonly isMetered: boolean;
  private readonly first: number;
  private settledUntil: number;
  private times: readonly number[] | undefined;
  private readonly answers = new Map<string, Losses>();

  constructor(
    { plant }: SiteSettings,
    private readonly hours: readonly { readonly time: number }[],
    private readonly knownAt: (time: number, step: number, arrivedBy?: number) => Known,
    stored?: StoredLosses,
  ) {
    this.isMetered = plant !== undefined && isMetered(plant);
    this.settled = groupBy(stored?.losses ?? [], ({ to }) => dayOf(to));
    this.first = this.settledUntil = stored?.until ?? dayOf(hours.at(0)?.time ?? 0);
    const lossAt = (end: number): Loss | undefined => lossIn(this.settled.get(dayOf(end)), end);
    this.observer = new Observer({ lag: OPEN_SPAN, asOf: (time) => knownAt(time, HOUR), lossAt });
  }

  asOf(time: number, step: number, arrivedBy: number): Losses {
    if (!this.isMetered || this.hours.length === 0) return NO_LOSSES;
    return remember(this.answers, `${time} ${step} ${arrivedBy - time}`, () => {
      const from = floorTo(time, DAY) - OPEN_SPAN;
      this.settle(from);
      const hours = this.observer.evidenceSince(
        from,
        this.knownAt(time, HOUR, arrivedBy),
        this.knownAt(time, step, arrivedBy),
      );
      const open = lossesOver(hours, from, time, this.settledAt(from));
      const last = open.at(-1);
      return {
        at: (end) => (end > from ? lossIn(open, end) : this.settledAt(end)),
        current: last?.to === time ? currentLoss(last, hours, from) : undefined,
      };
    });
  }

  /** Those that it has worked out itself, as far as they are settled at `time`. */
  settledBy(time: number): SettledLosses {
    const until = floorTo(time, DAY) - OPEN_SPAN;
    if (this.isMetered) this.settle(until);
    const losses = [...this.settled.values()].flat().filter(({ from, to }) => from >= this.first && to <= until);
    return { from: this.first, until, losses };
  }

  private settledAt(end: number): Loss | undefined {
    return this.settled.size > 0 ? lossIn(this.settled.get(dayOf(end)), end) : undefined;
  }

  private settle(until: number): void {
    this.times ??= this.hours.map(({ time }) => time);
    while (this.settledUntil < until) {
      const day = this.settledUntil;
      const before = this.settledAt(day);
      // A loss lapses in a long silence, and the days of that are skipped: a stamp may be centuries off.
      const measured = this.times.at(firstAtLeast(this.times, day + 1 - (before ? LONGEST_SILENCE : 0)));
      const next = measured === undefined ? Infinity : dayOf(measured) - OPEN_SPAN;
      this.settledUntil = Math.max(day + DAY, Math.min(next, until));
      if (next > day) continue;
      const time = day + DAY + OPEN_SPAN;
      const losses = lossesOver(this.observer.evidenceSince(day, this.knownAt(time, HOUR)), day, time, before);
      const own = losses.filter(({ to }) => to <= day + DAY);
      if (own.length > 0) this.settled.set(day, own);
    }
  }
}
