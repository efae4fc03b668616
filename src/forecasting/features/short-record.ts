import { remember } from '../../base/collections.js';
import { orElse, range } from '../../base/numbers.js';
import { DAY, HOUR, timesBetween } from '../../base/time.js';
import type { Quantity } from '../history/known.js';
import type { Situation } from './feature.js';
import { SITE_DAYS } from './indices.js';
import { featureNamed } from './situation.js';

/** What other sites show is worth this many days of a site's own record. */
const PRIOR_DAYS = 10;
/** A record may have a week's gap and still count as whole. */
const SEARCHED_DAYS = SITE_DAYS + 8;

type Get = (name: string) => number;

/** The features that go by the last three weeks, each with its value at a site that is like the rest. */
const PRIORS: Readonly<Record<string, ((usual: Get, own: Get) => number) | undefined>> = {
  'station.site_clear': (usual) => usual('station.site_clear'),
  // The same as for the target, so that an index is carried along a level curve.
  'station.site_clear_now': (usual) => usual('station.site_clear'),
  'station.site_mean': (usual) => usual('station.site_mean'),
  'station.relative_4h': (usual, own) => own('station.index_4h') / usual('station.site_clear'),
  'error.same_hour': (usual) => usual('error.same_hour'),
  'error.corrected': (usual, own) => own('wrf.index_5h') + usual('error.same_hour'),
};

/** Those that are worked out from them. */
const DERIVED: ReadonlySet<string> = new Set([
  ...['station.index_carried', 'station.newest_carried', 'station.index_1h_carried'],
  ...['station.newest_fading', 'station.index_fading', 'error.fading_1h', 'error.fading_4h'],
]);

/** From 0 on a site's first day, to 1 once it has measured for three weeks. */
function recordWeight({ known, measured, shared }: Quantity): number {
  return remember(shared, 'record weight', () => {
    const isMeasured = (age: number): boolean =>
      timesBetween(known.time - (age + 1) * DAY + HOUR, known.time - age * DAY, HOUR).some((end) => measured(end) >= 0);
    const days = range(SEARCHED_DAYS).filter((age) => age > 0 && isMeasured(age)).length;
    return days >= SITE_DAYS ? 1 : (days / (days + PRIOR_DAYS)) * (1 + PRIOR_DAYS / SITE_DAYS);
  });
}

/**
 * A few days show their own weather more than the site's shade and bias, yet a pooled model has learnt to take them
 * for three weeks. So they are shrunk towards `usual`, each feature's mean at the sites that it learnt from.
 */
export function withShortRecordShrunk(situation: Situation, usual: Get): Situation {
  const weight = situation.clear > 0 ? recordWeight(situation.quantity) : 1;
  if (weight === 1) return situation;
  const { target, clear, known, quantity, issueTime, validTime } = situation;
  const values = new Map<string, number>();
  const valueOf = (name: string): number => {
    if (DERIVED.has(name)) return featureNamed(name).value(shrunk);
    const prior = PRIORS[name]?.(usual, situation.get) ?? NaN;
    const own = situation.get(name);
    return Number.isNaN(prior) ? own : prior + weight * orElse(own - prior, 0);
  };
  const shrunk: Situation = {
    ...{ target, clear, known, quantity, issueTime, validTime },
    get: (name) => remember(values, name, () => valueOf(name)),
    seenAs: (...view) => situation.seenAs(...view),
  };
  return shrunk;
}
