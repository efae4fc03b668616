import type { Site } from '../config/config.js';
import type { Span } from '../solar/daylight.js';
import type { Db } from '../store/database.js';
import { loadLimits } from '../store/measurements/limits.js';
import { type Period } from './past.js';

/** A planned limit, or a time in which the plant was found down. */
export interface Outage extends Span {
  readonly kind: 'limited' | 'down';
  readonly availableKw: number;
}

/** Those that touch a span, cut to it and in order. */
export async function loadOutages(db: Db, site: Site, span: Span, periods: readonly Period[]): Promise<Outage[]> {
  if (!site.plant) return [];
  const planned = (await loadLimits(db, site.id, span.from))
    .filter(({ from }) => from < span.to)
    .map(({ from, to, availableKw }): Outage => {
      return { kind: 'limited', from: Math.max(from, span.from), to: Math.min(to, span.to), availableKw };
    });
  const found: Outage[] = [];
  for (const { time, step } of periods.filter(({ measured }) => measured?.plantDown)) {
    const from = time - step;
    const last = found.at(-1);
    if (last?.to === from) found[found.length - 1] = { ...last, to: time };
    else found.push({ kind: 'down', from, to: time, availableKw: 0 });
  }
  return [...planned, ...found].sort((a, b) => a.from - b.from);
}
