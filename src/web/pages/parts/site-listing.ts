import type { SiteGlance } from '../../../readings/fleet.js';
import { stateOf, STATES } from './site-state.js';

export const SORTS = ['name', 'now', 'today', 'tomorrow', 'skill', 'health'] as const;
export type Sort = (typeof SORTS)[number];
export type SortOrder = 'asc' | 'desc';

export interface SiteListing {
  readonly portfolio?: string;
  readonly q?: string;
  readonly sort?: Sort;
  readonly order?: SortOrder;
  readonly page?: number;
}

const NAMES = new Intl.Collator('en', { numeric: true });
const plain = (text: string): string => text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();

export function matchingSites(rows: readonly SiteGlance[], query: string): readonly SiteGlance[] {
  const words = plain(query).split(/\s+/).filter(Boolean);
  if (words.length === 0) return rows;
  return rows.filter(({ site }) => words.every((word) => plain(`${site.name} ${site.id}`).includes(word)));
}

const GROUPS = { main: 0, irradiance: 1, unknown: 2 };

/** In either order, what has no value comes last, and irradiance is not ranked among power. */
export function sortedSites(
  rows: readonly SiteGlance[],
  sort: Sort,
  order: SortOrder,
  skillOf: (row: SiteGlance) => number,
): SiteGlance[] {
  const byName = rows.toSorted((a, b) => NAMES.compare(a.site.name, b.site.name));
  if (sort === 'name') return order === 'asc' ? byName : byName.reverse();
  const valueOf = {
    now: ({ present }: SiteGlance) => present.value,
    today: ({ today }: SiteGlance) => today.total,
    tomorrow: ({ tomorrow }: SiteGlance) => tomorrow.total,
    skill: skillOf,
    health: ({ health }: SiteGlance) => STATES.indexOf(stateOf(health)),
  }[sort];
  const hasUnit = sort !== 'skill' && sort !== 'health';
  const sign = order === 'asc' ? 1 : -1;
  const ranked = byName.map((row) => {
    const value = valueOf(row);
    if (Number.isNaN(value)) return { row, group: GROUPS.unknown, value: 0 };
    return { row, group: hasUnit && !row.site.plant ? GROUPS.irradiance : GROUPS.main, value };
  });
  return ranked.sort((a, b) => a.group - b.group || sign * (a.value - b.value)).map(({ row }) => row);
}
