import { RECENT_DAYS } from '../../../../pipelines/verify.js';
import { clamp } from '../../../base/numbers.js';
import { timesBetween } from '../../../base/time.js';
import { percent } from '../../../reporting/words.js';
import type { Db } from '../../../store/database.js';
import { emptyState } from './figures.js';
import { type Content, type Html, html } from '../../html.js';
import { valueAt } from '../../readings/curve.js';
import { type Calendar, hasSunSet, periodEnds } from '../../readings/days.js';
import { type Energy, isWhole } from '../../readings/energy.js';
import type { SiteReading } from '../../readings/fleet.js';
import { recentSkill } from '../../readings/recent-skill.js';
import { amountIn, counted, numberIn, powerUnits, type DisplayUnit, unitsOf } from '../../units.js';
import { hiddenFields, type UrlParameters, siteUrl, stateOf, statePill, STATES, urlOf } from '../layout.js';
import { smallCurve } from './small-curve.js';

export const SORTS = ['name', 'now', 'today', 'tomorrow', 'skill', 'health'] as const;
type Sort = (typeof SORTS)[number];
type Order = 'asc' | 'desc';

export interface SiteListing {
  readonly portfolio?: string;
  readonly q?: string;
  readonly sort?: Sort;
  readonly order?: Order;
  readonly page?: number;
}

const PAGE_ROWS = 50;
/** What a small curve of GHI is drawn up to, in W/m². */
const FULL_SUN = 1100;

const COLUMNS: Readonly<Record<Sort, { readonly title: string; readonly first: Order }>> = {
  name: { title: 'Site', first: 'asc' },
  now: { title: 'Now', first: 'desc' },
  today: { title: 'Today', first: 'desc' },
  tomorrow: { title: 'Tomorrow', first: 'desc' },
  skill: { title: 'Skill', first: 'asc' },
  health: { title: 'Health', first: 'asc' },
};

const NAMES = new Intl.Collator('en', { numeric: true });
const plain = (text: string): string => text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();

function matching(rows: readonly SiteReading[], query: string): readonly SiteReading[] {
  const words = plain(query).split(/\s+/).filter(Boolean);
  if (words.length === 0) return rows;
  return rows.filter(({ site }) => words.every((word) => plain(`${site.name} ${site.id}`).includes(word)));
}

/** In either order, what has no value comes last, and irradiance is not ranked among power. */
function sorted(rows: readonly SiteReading[], sort: Sort, order: Order, skillOf: (row: SiteReading) => number): SiteReading[] {
  const byName = rows.toSorted((a, b) => NAMES.compare(a.site.name, b.site.name));
  if (sort === 'name') return order === 'asc' ? byName : byName.reverse();
  const valueOf = {
    now: ({ present }: SiteReading) => present.value,
    today: ({ today }: SiteReading) => today.total,
    tomorrow: ({ tomorrow }: SiteReading) => tomorrow.total,
    skill: skillOf,
    health: ({ health }: SiteReading) => STATES.indexOf(stateOf(health)),
  }[sort];
  const hasUnit = sort !== 'skill' && sort !== 'health';
  const sign = order === 'asc' ? 1 : -1;
  const ranked = byName.map((row) => {
    const value = valueOf(row);
    return Number.isNaN(value)
      ? { row, group: 2, value: 0 }
      : { row, group: Number(hasUnit && !row.site.plant), value };
  });
  return ranked.sort((a, b) => a.group - b.group || sign * (a.value - b.value)).map(({ row }) => row);
}

export const numberCell = (label: string, main: Content, aside: Content = false): Html =>
  html`<td class="number" data-label="${label}">${main}${aside && html`<small>${aside}</small>`}</td>`;

export function energyCell(label: string, energy: Energy, unit: DisplayUnit, isOld: boolean): Html {
  const { total, measured, expected, estimatedTime } = energy;
  const amount = amountIn(unit, total);
  if (Number.isNaN(total)) return numberCell(label, amount);
  if (!isWhole(energy)) return numberCell(label, `≥ ${amount}`, html`<span class="caution">partial</span>`);
  if (isOld && expected > 0) return numberCell(label, amount, html`<span class="caution">old outlook</span>`);
  if (estimatedTime > 0) return numberCell(label, amount, measured > 0 ? 'partly estimated' : 'estimated');
  if (measured > 0 && expected > 0) return numberCell(label, amount, `${numberIn(unit, measured)} so far`);
  return numberCell(label, amount, measured > 0 ? 'measured' : 'expected');
}

export const curveCell = (curve: Html, isEvening: boolean): Html =>
  html`<td class="day">${curve}<small>${isEvening ? 'tomorrow' : 'today'}</small></td>`;

function siteRow(row: SiteReading, skill: number, calendar: Calendar, now: number): Html {
  const { site, health, curve, present, today, tomorrow } = row;
  const { plant, timezone, step } = site;
  const { rate, energy } = unitsOf(site, curve.target);
  const isEvening = hasSunSet([site], calendar(timezone), now);
  const { first, last } = periodEnds(calendar(timezone, Number(isEvening)), step);
  const marks = timesBetween(first, last, step).map((time) => {
    const { value, origin } = valueAt(curve, time);
    return { value, isMeasured: origin === 'measured' || (origin === 'dark' && time <= now) };
  });
  const about = [
    plant ? amountIn(powerUnits(plant.acKw).rate, plant.acKw) : 'irradiance',
    site.generated && 'generated',
  ];
  const [worst, ...others] = [...health.problems, ...health.doubts];
  const trouble = worst && html`<small>${worst.message}${others.length > 0 && ` (+${others.length})`}</small>`;
  return html`<tr><th scope="row"><a href="${siteUrl(site)}">${site.name}</a><small>${about.filter(Boolean).join(' · ')}</small></th>${[
    curveCell(smallCurve(marks, plant?.acKw ?? FULL_SUN, !curve.isCurrent), isEvening),
    present.origin === 'dark'
      ? numberCell('Now', 'night')
      : numberCell('Now', amountIn(rate, present.value), present.origin !== 'missing' && present.origin),
    energyCell('Today', today, energy, !curve.isCurrent),
    energyCell('Tomorrow', tomorrow, energy, !curve.isCurrent),
    numberCell('Skill', percent(skill), Number.isNaN(skill) ? 'not measured yet' : site.measuresGhi ? 'GHI' : 'power'),
  ]}<td class="state">${statePill(health)}${trouble}</td></tr>`;
}

function header(listing: SiteListing, sort: Sort, order: Order): Html {
  const th = (column: Sort, align: string = 'number'): Html => {
    const { title, first } = COLUMNS[column];
    const isSorted = column === sort;
    const reversed = order === 'asc' ? 'desc' : 'asc';
    const url = urlOf('/', { ...listing, sort: column, order: isSorted ? reversed : first, page: undefined });
    return html`<th scope="col" class="${align}" ${isSorted && html`aria-sort="${order}ending"`}><a href="${url}" data-swap>${title}</a></th>`;
  };
  return html`<thead><tr>${[
    th('name', 'words'),
    html`<th scope="col" class="day">Curve</th>`,
    (['now', 'today', 'tomorrow', 'skill'] as const).map((column) => th(column)),
    th('health', 'words'),
  ]}</tr></thead>`;
}

function pager(listing: SiteListing, page: number, count: number): Content {
  if (count <= PAGE_ROWS) return false;
  const to = (other: number, label: string): Html =>
    html`<a href="${urlOf('/', { ...listing, page: other })}" data-swap>${label}</a>`;
  const end = Math.min(count, page * PAGE_ROWS);
  return html`<nav aria-label="More sites">${page > 1 && to(page - 1, '← Previous')}<span>${(page - 1) * PAGE_ROWS + 1} to ${end} of ${count}</span>${end < count && to(page + 1, 'Next →')}</nav>`;
}

/** Searched, sorted and cut into pages here, so that the browser gets fifty rows however large the fleet is. */
export async function siteTable(
  db: Db,
  all: readonly SiteReading[],
  listing: SiteListing,
  calendar: Calendar,
  now: number,
): Promise<Html> {
  const { q = '', sort = 'health', order = COLUMNS[sort].first } = listing;
  const found = matching(all, q);
  const ranked = sorted(found, sort, order, await recentSkill(db, sort === 'skill' ? found : [], now));
  const page = clamp(listing.page ?? 1, 1, Math.max(1, Math.ceil(found.length / PAGE_ROWS)));
  const shown = ranked.slice((page - 1) * PAGE_ROWS, page * PAGE_ROWS);
  const skillOf = await recentSkill(db, shown, now);
  const kept: UrlParameters = { portfolio: listing.portfolio, sort: listing.sort, order: listing.order };
  const count =
    found.length < all.length ? `${found.length} of ${counted(all.length, 'site')}` : counted(all.length, 'site');
  const table = html`<table class="sites" aria-label="Sites">${header(listing, sort, order)}<tbody>${shown.map((row) => siteRow(row, skillOf(row), calendar, now))}</tbody></table>`;
  return html`<section class="card" id="sites"><div class="tools"><h2 aria-live="polite">${count}</h2>
<form action="/" role="search">${hiddenFields(kept)}<input type="search" name="q" value="${q}" maxlength="200" aria-label="Search the sites" placeholder="Name or id"><button>Search</button></form></div>
${shown.length > 0 ? table : emptyState('No site has that in its name or id.')}${pager(listing, page, found.length)}
<p class="quiet notes">Each site's days are in its own zone. Skill is against smart persistence, an hour ahead, over ${RECENT_DAYS} days of live forecasts.</p></section>`;
}
