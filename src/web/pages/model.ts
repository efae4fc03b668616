import { chunks, groupBy, unique } from '../../base/collections.js';
import { sum } from '../../base/numbers.js';
import { DAY, formatDuration, MINUTE } from '../../base/time.js';
import type { Config, Site } from '../../config/config.js';
import { featureNamed } from '../../forecasting/features/situation.js';
import { isHourlyGhi, type Role, rolesOf } from '../../forecasting/roles.js';
import { LEAST_DAYS } from '../../forecasting/training/examples.js';
import type { FeatureSet } from '../../forecasting/training/selection.js';
import { type Health, leansOnFleet } from '../../reporting/health-record.js';
import { decisionsTable } from '../../reporting/result-tables.js';
import { feedWords, fixed, namingFeeds, roleWords, unitWords } from '../../reporting/words.js';
import type { Db } from '../../store/database.js';
import { newestSet, setById } from '../../store/feature-sets.js';
import { currentModel, recentDecisions } from '../../store/models.js';
import { newestPooledHead, teachersOf } from '../../store/pooled-models.js';
import { Refusal, type WebContext } from '../context.js';
import { chartHtml, emptyState, strokeNumber, STROKES, tableHtml } from './parts/figures.js';
import { type Content, type Html, html } from '../html.js';
import { type LocalTime, localTime } from '../../reporting/local-time.js';
import { counted } from '../units.js';
import { choices, sitePage, siteUrl } from './layout.js';

export function roleKey(role: Role): string {
  const key = `${role.inputs}-${role.horizon}`;
  return isHourlyGhi(role) ? key : `${role.target}-${role.step / MINUTE}-${key}`;
}

/** A feature of one feed among several says which itself. */
function meaningOf(name: string, feeds: Site['feeds']): string {
  const { meaning } = featureNamed(name);
  return feeds.length > 1 ? meaning.replace(/\bWRF's/, "the weather model's") : namingFeeds(meaning, feeds);
}

function featureList({ feeds }: Site, { features, importance, target }: FeatureSet): Html {
  const ranked = features.map((name, i) => ({ name, rise: importance[i] })).sort((a, b) => b.rise - a.rise);
  const rows = ranked.map(
    ({ name, rise }) =>
      html`<tr><td>${meaningOf(name, feeds)} <code>${name}</code></td><td><progress max="${ranked[0].rise || 1}" value="${rise}" aria-hidden="true"></progress></td><td class="number">${fixed(rise, 1)}</td></tr>`,
  );
  return html`<section class="card"><table class="features"><caption>What the model looks at</caption>
<thead><tr><th scope="col">Feature</th><th scope="col" colspan="2">Error added when it is scrambled, ${unitWords({ target })}</th></tr></thead><tbody>${rows}</tbody></table></section>`;
}

function searchCharts({ history, target }: FeatureSet): Content {
  if (history.length === 0) return false;
  const frame = { xTitle: 'iteration', x: history.map((_, i) => i) };
  const sizes = unique(history.flatMap(({ species }) => Object.keys(species).map(Number))).sort((a, b) => a - b);
  // Searches without fixed species have many sizes, which are drawn in five classes.
  const classes = chunks(sizes, Math.ceil(sizes.length / 5)).map((some, i) => ({
    label: `${unique([some[0], some[some.length - 1]]).join(' to ')} features`,
    values: history.map(({ species }) => sum(some.map((size) => species[size] ?? 0))),
    stroke: strokeNumber(i),
  }));
  return [
    chartHtml({
      ...frame,
      title: "The search's convergence",
      unit: unitWords({ target }),
      digits: 1,
      series: [{ label: 'Best score so far', values: history.map(({ best }) => best), stroke: STROKES.first }],
    }),
    chartHtml({ ...frame, title: 'Species in the search', unit: 'individuals', series: classes, fromZero: true }),
  ];
}

export const featureSetSection = (site: Site, set: FeatureSet, { dayAndClock }: LocalTime): Html =>
  html`<p>${namingFeeds(roleWords(set), site.feeds)}: ${set.features.length} of ${set.candidates} candidate features, chosen by ${set.method} on ${dayAndClock(set.selectedAt)} in ${set.fits} fits.</p>
<div class="halves">${featureList(site, set)}<div class="grid">${searchCharts(set)}</div></div>`;

/** A row of links for each product. */
function roleChoices(site: Site, chosen: Role): Html {
  const productOf = ({ target, step }: Role): string =>
    `${target === 'ghi' ? 'GHI' : 'Power'} every ${formatDuration(step)}`;
  const rows = [...groupBy(rolesOf(site), productOf)].map(([product, roles]) =>
    choices(
      product,
      roles.map((role) => ({
        url: siteUrl(site, '/model', { role: roleKey(role) }),
        label: namingFeeds(roleWords(role).replace(/^.*: | model| ahead$/g, ''), site.feeds),
        isCurrent: roleKey(role) === roleKey(chosen),
      })),
    ),
  );
  return html`<div class="card roles">${rows}</div>`;
}

async function fleetSection(db: Db, { fleet }: Config, site: Site, role: Role, now: number): Promise<Content> {
  if (site.alone) return false;
  const fleetIds = fleet.map(({ id }) => id);
  const pooled = await newestPooledHead(db, fleetIds, role, now);
  const teachers = pooled ? await teachersOf(db, pooled.id) : [];
  const pooling = pooled
    ? `The fleet's model for this role was trained on ${localTime(site.timezone).dayAndClock(pooled.trainedAt)}, from ${counted(teachers.length, 'site')}. It is weighed in where it helps.`
    : 'The fleet has no pooled model for this role.';
  const neighbours = site.neighbours.map(({ id, km }) => {
    const other = fleet.find((each) => each.id === id);
    return (
      other && html`<li><a href="${siteUrl(other)}">${other.name}</a> <span class="quiet">${fixed(km)} km</span></li>`
    );
  });
  return html`<section class="card"><h2>Neighbours</h2>${
    neighbours.length > 0
      ? html`<ul class="inline">${neighbours}</ul><p class="quiet">Their newest measurements and forecasts are candidate features.</p>`
      : html`<p>No other site of the fleet is near enough to say anything of this one's sky.</p>`
  }<p class="quiet">${pooling}</p></section>`;
}

function noModel(health: Health): Html {
  const { model, feeds } = health.site;
  const state = leansOnFleet(health)
    ? "The fleet's model serves this site, which has none of its own yet."
    : 'There is no model yet.';
  return emptyState(
    `${state} One is built by itself once there are ${LEAST_DAYS + model.holdout / DAY} days of measurements and ${feedWords(feeds)} runs.`,
  );
}

/** A role that only other sites have gives the site's first. */
function roleFrom({ sites }: Config, site: Site, key: string | undefined): Role {
  const roles = rolesOf(site);
  const role = roles.find((each) => roleKey(each) === key);
  if (role || key === undefined) return role ?? roles[0];
  if (sites.some((other) => rolesOf(other).some((each) => roleKey(each) === key))) return roles[0];
  throw new Refusal(400, `role must be one of ${roles.map(roleKey).join(', ')}`);
}

export async function modelPage(
  { db, config }: WebContext,
  health: Health,
  now: number,
  key?: string,
): Promise<string> {
  const { site } = health;
  const time = localTime(site.timezone);
  const role = roleFrom(config, site, key);
  const model = await currentModel(db, site.id, role, now);
  const set = await (model ? setById(db, model.featureSetId) : newestSet(db, site.id, role, now));
  const decisions = await recentDecisions(db, site.id, now, 14, role);
  return sitePage(health, 'Model', now, [
    roleChoices(site, role),
    set ? featureSetSection(site, set, time) : noModel(health),
    await fleetSection(db, config, site, role, now),
    decisions.length > 0 && tableHtml(decisionsTable(`Promotions (${unitWords(role)})`, decisions, time.dayAndClock)),
  ]);
}
