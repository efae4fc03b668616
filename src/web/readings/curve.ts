import { ceilTo, floorTo, MINUTE, SECOND } from '../../base/time.js';
import type { Site } from '../../config/config.js';
import { type Target, targetsOf } from '../../forecasting/roles.js';
import { isCurrentIssue, isCurrentOutlook } from '../../reporting/is-current.js';
import { BRIGHT, type Span, sunSpans, touches } from '../../solar/daylight.js';
import { lastForecastValues, measuredValues, outlookValues, type Stretch, type Values } from '../../store/curves.js';
import type { Db } from '../../store/database.js';
import type { BriefIssue } from '../../store/newest-issues.js';
import { periodEnds } from './days.js';

/**
 * Where a period's one value comes from. `expected`: it is still to come, or its measurement is. `estimated`: it went
 * unmeasured, and its forecast stands in. `dark`: night, or twilight with no value, which counts as nothing.
 */
export type ValueOrigin = 'measured' | 'expected' | 'estimated' | 'dark' | 'missing';

/** The best that is known of each period of a site's own step. Every energy and every total is a sum over these. */
export interface SiteCurve {
  readonly site: Site;
  readonly target: Target;
  /** The end of the first period. */
  readonly first: number;
  /** NaN where it is missing. */
  readonly values: Float64Array;
  readonly origins: readonly ValueOrigin[];
  /** False if the newest issue is overdue. It is then left out, and only the outlook says what is to come. */
  readonly isCurrent: boolean;
}

export const leadingTarget = ({ plant }: Site): Target => (plant ? 'power' : 'ghi');

export interface CurveRequest extends Span {
  readonly site: Site;
  readonly target: Target;
}

/** What is stored for a site's periods from `first` on, with NaN where there is nothing. */
export interface CurveSources extends CurveRequest {
  readonly first: number;
  readonly sunlit: readonly Stretch[];
  readonly measured: Float64Array;
  /** As issued at the start of the period, and only where it may be needed. */
  readonly lastForecasts: Float64Array;
  readonly outlook: Float64Array;
  readonly outlookTime: number | undefined;
}

/** One stretch for each day's sun: the night is never read. */
function sunlitOf(wanted: CurveRequest): Stretch[] {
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

const until = (stretches: readonly Stretch[], end: number): Stretch[] =>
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
  const fromFirstUnmeasured = (stretch: Stretch, i: number): Stretch => {
    let { first } = stretch;
    while (first <= stretch.last && !Number.isNaN(measured[i][(first - firsts[i]) / stretch.step]))
      first += stretch.step;
    return { ...stretch, first };
  };
  const open = sunlit.flatMap((stretches, i) => stretches.map((each) => fromFirstUnmeasured(each, i)));
  const [lastForecasts, outlooks] = await Promise.all([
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
    outlookTime: outlooks.issueTimes.get(wanted.site.id),
  }));
}

/** For this long after the next period, a measurement that no later one has overtaken may still come. */
const ON_ITS_WAY = 45 * MINUTE;

/** The newest forecast of each period. Of those to come, only a current one counts. */
function forecastsOf(sources: CurveSources, issue: BriefIssue | undefined, isCurrent: boolean, now: number): Float64Array {
  const { site, first, lastForecasts, outlook, outlookTime } = sources;
  const { step } = site;
  const forecasts = outlook.slice();
  const passed = Math.max(0, Math.floor((now - first) / step) + 1);
  if (!isCurrentOutlook(outlookTime, site, now)) forecasts.fill(NaN, passed);
  for (let place = 0; place < Math.min(passed, forecasts.length); place++)
    if (!Number.isNaN(lastForecasts[place])) forecasts[place] = lastForecasts[place];
  if (!issue) return forecasts;
  const start = Math.round((issue.issueTime + step - first) / step);
  (sources.target === 'power' ? issue.powerKw : issue.ghi).forEach((value, i) => {
    if (value !== null && (isCurrent || start + i < passed)) forecasts[start + i] = value;
  });
  return forecasts;
}

/** `issue` is the site's newest at its own step. */
export function curveOf(sources: CurveSources, issue: BriefIssue | undefined, now: number): SiteCurve {
  const { site, target, first, sunlit, measured } = sources;
  const { step } = site;
  const isCurrent = isCurrentIssue(issue?.issueTime, step, now);
  const forecasts = forecastsOf(sources, issue, isCurrent, now);
  const isMetered = targetsOf(site).includes(target);
  const lastMeasured = first + step * measured.findLastIndex((value) => !Number.isNaN(value));
  const awaitedAfter = isMetered ? Math.max(now - step - ON_ITS_WAY, lastMeasured) : now;
  let bright: Span[] | undefined;
  const isBright = (middle: number): boolean => touches((bright ??= sunSpans(site, sources, BRIGHT)), middle, middle);
  const originAt = (place: number): ValueOrigin => {
    const time = first + place * step;
    if (!Number.isNaN(measured[place])) return 'measured';
    if (Number.isNaN(forecasts[place])) return isBright(time - step / 2) ? 'missing' : 'dark';
    if (time > awaitedAfter) return 'expected';
    // Many inverters sleep through the twilight, which is no gap.
    return !isMetered || isBright(time - step / 2) ? 'estimated' : 'dark';
  };

  const values = new Float64Array(measured.length);
  const origins = new Array<ValueOrigin>(measured.length).fill('dark');
  for (const stretch of sunlit) {
    for (let place = Math.round((stretch.first - first) / step); first + place * step <= stretch.last; place++) {
      const origin = originAt(place);
      origins[place] = origin;
      if (origin !== 'dark') values[place] = origin === 'measured' ? measured[place] : forecasts[place];
    }
  }
  return { site, target, first, values, origins, isCurrent };
}

export async function loadCurve(db: Db, wanted: CurveRequest, issue: BriefIssue | undefined, now: number): Promise<SiteCurve> {
  const [sources] = await loadCurveSources(db, [wanted], now);
  return curveOf(sources, issue, now);
}

export interface CurveValue {
  /** The end of its period. */
  readonly time: number;
  readonly value: number;
  readonly origin: ValueOrigin;
}

export function valueAt({ site, first, values, origins }: SiteCurve, time: number): CurveValue {
  const place = (time - first) / site.step;
  return { time, value: values[place] ?? NaN, origin: origins[place] ?? 'missing' };
}

/** A measurement that ended longer ago than this says less of the present than the forecast does. */
const FRESH = 20 * MINUTE;

/** What stands for the present: a fresh measurement, or else a current forecast. */
export function presentOf(curve: SiteCurve, now: number): CurveValue {
  const { step } = curve.site;
  const running = valueAt(curve, floorTo(now, step) + step);
  if (running.origin === 'dark') return running;
  for (let time = running.time - step; time >= now - FRESH; time -= step) {
    const reading = valueAt(curve, time);
    if (reading.origin === 'measured') return reading;
  }
  return curve.isCurrent ? running : { ...running, value: NaN, origin: 'missing' };
}
