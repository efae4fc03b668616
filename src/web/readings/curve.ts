import { ceilTo, floorTo, MINUTE, timesBetween } from '../../base/time.js';
import type { Site } from '../../config/config.js';
import { type Target, targetsOf } from '../../forecasting/roles.js';
import type { Health } from '../../reporting/health-record.js';
import { isCurrentIssue, isCurrentOutlook } from '../../reporting/is-current.js';
import { BRIGHT, type Span, sunSpans, touches } from '../../solar/daylight.js';
import { lastForecastValues, measuredValues, outlookValues, type Stretch } from '../../store/curves.js';
import type { Db } from '../../store/database.js';
import { periodEnds } from './days.js';

/**
 * Where a period's one value comes from. `expected`: it is still to come, or its measurement is. `estimated`: it went
 * unmeasured, and its forecast stands in. `dark`: night, or twilight with no value, which counts as nothing.
 */
export type Origin = 'measured' | 'expected' | 'estimated' | 'dark' | 'missing';

/** The best that is known of each period of a site's own step. Every energy and every total is a sum over these. */
export interface Curve {
  readonly site: Site;
  readonly target: Target;
  /** The end of the first period. */
  readonly first: number;
  /** NaN where it is missing. */
  readonly values: readonly number[];
  readonly origins: readonly Origin[];
  /** False if the newest issue is overdue. It is then left out, and only the outlook says what is to come. */
  readonly isCurrent: boolean;
}

export const leadingTarget = ({ plant }: Site): Target => (plant ? 'power' : 'ghi');

export interface Wanted extends Span {
  readonly health: Health;
}

/** One stretch for each day's sun: the night is never read. */
function sunlit(wanted: Wanted): Stretch[] {
  const { site } = wanted.health;
  const { id: siteId, step } = site;
  const { first, last } = periodEnds(wanted, step);
  return sunSpans(site, wanted).map(({ from, to }) => ({
    siteId,
    step,
    target: leadingTarget(site),
    first: Math.max(first, floorTo(from, step) + step),
    last: Math.min(last, ceilTo(to, step)),
  }));
}

const until = (stretches: readonly Stretch[], end: number): Stretch[] =>
  stretches.map((each) => ({ ...each, last: Math.min(each.last, end) })).filter(({ first, last }) => first <= last);

type ByTime = ReadonlyMap<number, number>;
const NOTHING: ByTime = new Map();

function fromFirstUnmeasured(stretch: Stretch, measured: ByTime = NOTHING): Stretch {
  let { first } = stretch;
  while (measured.has(first)) first += stretch.step;
  return { ...stretch, first };
}

interface Sources {
  readonly measured: ByTime;
  readonly lastForecasts: ByTime;
  readonly outlook: ByTime;
  readonly outlookTime: number | undefined;
}

/** For this long after the next period, a measurement that no later one has overtaken may still come. */
const ON_ITS_WAY = 45 * MINUTE;

function assemble(wanted: Wanted, stretches: readonly Stretch[], sources: Sources, now: number): Curve {
  const { site, steps } = wanted.health;
  const { step } = site;
  const { measured, lastForecasts, outlook, outlookTime } = sources;
  const target = leadingTarget(site);
  const issueTime = steps.at(0)?.issueTime;
  const isCurrent = isCurrentIssue(issueTime, step, now);
  const hasOutlook = isCurrentOutlook(outlookTime, site, now);
  const issued = new Map(steps.map((each) => [each.validTime, target === 'power' ? each.powerKw : each.ghi]));
  const forecastFor = (time: number): number => {
    const isPast = time <= now;
    const ofIssue = isPast || isCurrent ? issued.get(time) : undefined;
    const ofOutlook = isPast || hasOutlook ? outlook.get(time) : undefined;
    return ofIssue ?? lastForecasts.get(time) ?? ofOutlook ?? NaN;
  };

  const isMetered = targetsOf(site).includes(target);
  const awaitedAfter = isMetered ? Math.max(now - step - ON_ITS_WAY, ...measured.keys()) : now;
  const bright = sunSpans(site, wanted, BRIGHT);
  const { first, last } = periodEnds(wanted, step);
  const times = timesBetween(first, last, step);
  const values = times.map(() => 0);
  const origins = times.map((): Origin => 'dark');
  const valueAt = (time: number): [Origin, number] => {
    const measurement = measured.get(time);
    if (measurement !== undefined) return ['measured', measurement];
    const forecast = forecastFor(time);
    const isBright = touches(bright, time - step / 2, time - step / 2);
    if (Number.isNaN(forecast)) return isBright ? ['missing', NaN] : ['dark', 0];
    if (time > awaitedAfter) return ['expected', forecast];
    // Many inverters sleep through the twilight, which is no gap.
    return isBright || !isMetered ? ['estimated', forecast] : ['dark', 0];
  };
  for (const stretch of stretches) {
    for (let time = stretch.first; time <= stretch.last; time += step) {
      const place = (time - first) / step;
      [origins[place], values[place]] = valueAt(time);
    }
  }
  return { site, target, first, values, origins, isCurrent };
}

/** A few queries, however many sites there are. */
export async function loadCurves(db: Db, all: readonly Wanted[], now: number): Promise<Curve[]> {
  const stretches = all.map(sunlit);
  const measured = await measuredValues(db, until(stretches.flat(), now));
  const open = stretches.flat().map((each) => fromFirstUnmeasured(each, measured.get(each.siteId)));
  const [lastForecasts, outlooks] = await Promise.all([
    lastForecastValues(db, until(open, now)),
    outlookValues(db, until(open, Infinity), now),
  ]);
  return all.map((wanted, i) => {
    const { id } = wanted.health.site;
    const sources = {
      measured: measured.get(id) ?? NOTHING,
      lastForecasts: lastForecasts.get(id) ?? NOTHING,
      outlook: outlooks.values.get(id) ?? NOTHING,
      outlookTime: outlooks.issueTimes.get(id),
    };
    return assemble(wanted, stretches[i], sources, now);
  });
}

export interface Reading {
  /** The end of its period. */
  readonly time: number;
  readonly value: number;
  readonly origin: Origin;
}

export function readingAt({ site, first, values, origins }: Curve, time: number): Reading {
  const place = (time - first) / site.step;
  return { time, value: values[place] ?? NaN, origin: origins[place] ?? 'missing' };
}

/** A measurement that ended longer ago than this says less of the present than the forecast does. */
const FRESH = 20 * MINUTE;

/** What stands for the present: a fresh measurement, or else a current forecast. */
export function presentOf(curve: Curve, now: number): Reading {
  const { step } = curve.site;
  const running = readingAt(curve, floorTo(now, step) + step);
  if (running.origin === 'dark') return running;
  for (let time = running.time - step; time >= now - FRESH; time -= step) {
    const reading = readingAt(curve, time);
    if (reading.origin === 'measured') return reading;
  }
  return curve.isCurrent ? running : { ...running, value: NaN, origin: 'missing' };
}
