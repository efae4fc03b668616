import { formatDuration, HOUR } from '../base/time.js';
import { type Location, sunAt } from '../solar/position.js';
import { localSteps } from '../stations/sample.js';
import { type Finding, wrong } from './finding.js';

interface Subject extends Location {
  readonly step: number;
  readonly station?: { readonly step?: number };
}

/** So that one lost row raises no alarm. */
const DAYLIGHT_SAMPLES = 3;

/** A sample that is longer than the site's step fills none. `times` are the newest day's; some loggers rest at night. */
export function findTooFineStep(site: Subject, times: readonly number[]): Finding | undefined {
  if (site.step >= HOUR || times.length === 0) return undefined;
  const steps = localSteps(times).map((step) => site.station?.step ?? step);
  const byDay = steps.filter((_, i) => sunAt(site, times[i]).cosZenith > 0).slice(-DAYLIGHT_SAMPLES);
  const shortest = Math.min(steps[steps.length - 1], ...byDay);
  if (!(shortest > site.step && shortest < Infinity)) return undefined;
  return wrong(
    'wrong_step',
    `The station samples every ${formatDuration(shortest)}, too seldom for a step of ${formatDuration(site.step)}, ` +
      "so no step has a measurement: check the site's step.",
  );
}
