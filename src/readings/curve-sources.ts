import { groupBy } from '../base/collections.js';
import { ceilTo, floorTo, SECOND } from '../base/time.js';
import type { Site } from '../config/config.js';
import type { Target } from '../forecasting/roles.js';
import { type Span, sunSpans } from '../solar/daylight.js';
import {
  lastForecastValues,
  measuredValues,
  outlookValues,
  type PeriodRange,
  type Values,
} from '../store/issues/curves.js';
import type { Db } from '../store/database.js';
import { periodEnds } from '../forecasting/local-days.js';
import { type BriefIssue, newestSteps } from '../store/issues/newest-issues.js';

export interface CurveRequest extends Span {
  readonly site: Site;
  readonly target: Target;
}

/** What is stored for a site's periods from `first` on, with NaN where there is nothing. */
export interface CurveSources extends CurveRequest {
  readonly first: number;
  readonly sunlit: readonly PeriodRange[];
  readonly measured: Float64Array;
  /** As issued at the start of the period, and only where it may be needed. */
  readonly lastForecasts: Float64Array;
  readonly outlook: Float64Array;
  readonly outlookTime: number | undefined;
  /** The newest at the site's step. */
  readonly issue: BriefIssue | undefined;
}

/** One stretch for each day's sun: the night is never read. */
function sunlitOf(wanted: CurveRequest): PeriodRange[] {
  const { site, target } = wanted;
  const { id: siteId, step } = site;
  const { first, last } = periodEnds(wanted, step);
  return sunSpans(site, wanted).map(({ from, to }) => ({
    siteId,
    step,
    target,
    first: Math.max(first, floorTo(from, step) + step),
    last: Math.min(last, ceilTo(to, step)),
  }));
}

const until = (stretches: readonly PeriodRange[], end: number): PeriodRange[] =>
  stretches.map((each) => ({ ...each, last: Math.min(each.last, end) })).filter(({ first, last }) => first <= last);

function byPlace(wanted: CurveRequest, stored: Values): Float64Array {
  const { id, step } = wanted.site;
  const { first, last } = periodEnds(wanted, step);
  const placed = new Float64Array((last - first) / step + 1).fill(NaN);
  for (const [seconds, values] of stored.get(id) ?? [])
    for (let i = 0; i < seconds.length; i++) placed[(seconds[i] * SECOND - first) / step] = values[i];
  return placed;
}

/** A few queries, however many sites there are. */
export async function loadCurveSources(db: Db, all: readonly CurveRequest[], now: number): Promise<CurveSources[]> {
  const sunlit = all.map(sunlitOf);
  const stored = await measuredValues(db, until(sunlit.flat(), now));
  const measured = all.map((wanted) => byPlace(wanted, stored));
  const firsts = all.map((wanted) => periodEnds(wanted, wanted.site.step).first);
  const fromFirstUnmeasured = (stretch: PeriodRange, i: number): PeriodRange => {
    let { first } = stretch;
    while (first <= stretch.last && !Number.isNaN(measured[i][(first - firsts[i]) / stretch.step]))
      first += stretch.step;
    return { ...stretch, first };
  };
  const open = sunlit.flatMap((stretches, i) => stretches.map((each) => fromFirstUnmeasured(each, i)));
  const byStep = [...groupBy(all, ({ site }) => site.step)];
  const [issues, lastForecasts, outlooks] = await Promise.all([
    Promise.all(
      byStep.map(([step, alike]) =>
        newestSteps(
          db,
          alike.map(({ site }) => site.id),
          step,
          now,
        ),
      ),
    ).then((found) => new Map(found.flat())),
    lastForecastValues(db, until(open, now)),
    outlookValues(db, until(open, Infinity), now),
  ]);
  return all.map((wanted, i) => ({
    site: wanted.site,
    target: wanted.target,
    from: wanted.from,
    to: wanted.to,
    first: firsts[i],
    sunlit: sunlit[i],
    measured: measured[i],
    lastForecasts: byPlace(wanted, lastForecasts),
    outlook: byPlace(wanted, outlooks.values),
    issue: issues.get(wanted.site.id),
    outlookTime: outlooks.issueTimes.get(wanted.site.id),
  }));
}
