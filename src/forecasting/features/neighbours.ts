import { remember } from '../../base/collections.js';
import { orElse } from '../../base/numbers.js';
import { DAY, floorTo, HOUR, timesBetween } from '../../base/time.js';
import type { Quantity } from '../history/known.js';
import { targetsOf } from '../roles.js';
import { DEEP_SHADE, type Index, meanOver, measuredIndex, siteClearIndex } from './indices.js';

/** A neighbour as one issue sees it. */
export interface Witness {
  readonly km: number;
  /** The site's own target, or else the one that the neighbour measures. */
  readonly quantity: Quantity;
  /** The end of its newest period, if that is at most an hour late. */
  readonly newest: number | undefined;
  /** From 0 to 1: how far its measurements are to be believed. */
  readonly trust: number;
}

/** In a lower sun, two sites' horizons differ more than their skies. */
const LEAST_SUN = 50;
const MOST_RELATIVE = 1.3;
/** No cloud is this dark: it is a plant that has tripped, or a sensor that has died. */
const LEAST_RELATIVE = 0.02;
/** A neighbour that has lately differed from the site by this much has about a third of its weight. */
const DOUBTFUL_GAP = 0.2;

const curves = new WeakMap<Quantity, Map<number, number>>();

/** What the site's clear days give at a time of day. It is as of the day's start, and so is worked out once. */
function clearDayAt({ known, target }: Quantity, end: number): number {
  const morning = known.atDayStart().of(target);
  let curve = curves.get(morning);
  if (!curve) curves.set(morning, (curve = new Map<number, number>()));
  return remember(curve, (end - morning.known.time) / known.step, () => siteClearIndex(morning, end));
}

/** A clear-sky index as a share of the site's own clear days, which takes out its shade and its sensor's scale. */
export function relativeTo(quantity: Quantity, end: number, index: number): number {
  if (Number.isNaN(index) || quantity.clear(end) < LEAST_SUN) return NaN;
  const clearDay = clearDayAt(quantity, end);
  const relative = index / clearDay;
  return clearDay >= DEEP_SHADE && relative >= LEAST_RELATIVE ? Math.min(MOST_RELATIVE, relative) : NaN;
}

export const relativeIndex: Index = (quantity, end) => relativeTo(quantity, end, measuredIndex(quantity, end));

/** Clouds even out over a day. A gap that stays is a drifting sensor, or other weather: neither says what comes next. */
function trustIn(other: Quantity, own: Quantity): number {
  const lastHour = floorTo(own.known.time - 1, HOUR);
  const hours = timesBetween(lastHour - DAY + HOUR, lastHour, HOUR);
  const gap = meanOver(own, hours, (_, end) => relativeIndex(other, end) - relativeIndex(own, end));
  return Math.exp(-((orElse(gap, 0) / DOUBTFUL_GAP) ** 2));
}

const witnesses = new WeakMap<Quantity, readonly Witness[]>();

export function witnessesOf(own: Quantity): readonly Witness[] {
  let found = witnesses.get(own);
  if (found) return found;
  found = own.known.neighbours().map(({ km, known }) => {
    const targets = targetsOf(known.site);
    const quantity = known.of(targets.includes(own.target) ? own.target : targets[0]);
    const last = floorTo(known.time, known.step);
    const newest = timesBetween(last - HOUR, last, known.step).findLast(quantity.reported);
    if (newest === undefined) return { km, quantity, newest, trust: 0 };
    const freshness = Math.exp((newest - known.time) / HOUR);
    const isOfUse = !Number.isNaN(relativeIndex(quantity, newest));
    return { km, quantity, newest, trust: isOfUse ? freshness * trustIn(quantity, own) : 0 };
  });
  witnesses.set(own, found);
  return found;
}
