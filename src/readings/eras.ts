import { floorTo } from '../base/time.js';
import { commonStep } from '../forecasting/portfolios/portfolio.js';

/** Settings that held for the periods that end in (after, until]. */
export type Era<Settings> = Settings & { readonly after: number; readonly until: number };

/**
 * Divides all time among settings, given in the order in which they were taken up. A change takes effect at the start of
 * a period of both steps, so that no time is counted twice or left out.
 */
export function erasOf<Settings extends { readonly since: number; readonly step: number }>(
  all: readonly Settings[],
): Era<Settings>[] {
  const eras: Era<Settings>[] = [];
  for (const settings of all.toReversed()) {
    const next = eras.at(0);
    const until = next ? floorTo(next.since, commonStep([settings, next])) : Infinity;
    if (next && settings !== all[0] && settings.since >= until) continue;
    if (next) eras[0] = { ...next, after: until };
    eras.unshift({ ...settings, after: -Infinity, until });
  }
  return eras;
}
