import { groupBy } from '../../base/collections.js';
import { DAY, MINUTE } from '../../base/time.js';
import type { Config, Site } from '../../config/config.js';
import { isHourlyGhi, type Role, rolesOf } from '../../forecasting/roles.js';
import { LEAST_DAYS } from '../../forecasting/training/examples.js';
import { type Health, leansOnFleet } from '../../reporting/health-record.js';
import { localTime } from '../../reporting/local-time.js';
import { decisionsTable } from '../../reporting/result-tables.js';
import { feedWords, fixed, inputWords, namingFeeds, productWords, unitWords } from '../../reporting/words.js';
import type { Db } from '../../store/database.js';
import { newestSet, setById } from '../../store/models/feature-sets.js';
import { currentModel, recentDecisions } from '../../store/models/models.js';
import { newestPooledHead, loadContributors } from '../../store/models/pooled-models.js';
import type { WebContext } from '../context.js';
import { type Content, type Html, html } from '../html.js';
import { Refusal } from '../requests.js';
import { counted } from '../units.js';
import { sitePage } from './layout.js';
import { choices } from './parts/controls.js';
import { featureSetSection } from './parts/feature-set.js';
import { emptyState } from './parts/notices.js';
import { tableHtml } from './parts/table.js';
import { siteUrl } from './parts/urls.js';

const MOST_DECISIONS = 14;

function roleKey(role: Role): string {
  const key = `${role.inputs}-${role.horizon}`;
  return isHourlyGhi(role) ? key : `${role.target}-${role.step / MINUTE}-${key}`;
}

/** A row of links for each product. */
function roleChoices(site: Site, chosen: Role): Html {
  const rows = [...groupBy(rolesOf(site), productWords)].map(([product, roles]) =>
    choices(
      product,
      roles.map((role) => ({
        url: siteUrl(site, '/model', { role: roleKey(role) }),
        label: namingFeeds(inputWords(role), site.feeds),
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
  const contributors = pooled ? await loadContributors(db, pooled.id, role) : [];
  const pooling = pooled
    ? `The fleet's model for this role was trained on ${localTime(site.timezone).dayAndClock(pooled.trainedAt)}, from ${counted(contributors.length, 'site')}. It is weighed in where it helps.`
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
  const runs = feeds.length > 0 ? ` and ${feedWords(feeds)} runs` : '';
  return emptyState(
    `${state} One is built by itself once there are ${LEAST_DAYS + model.holdout / DAY} days of measurements${runs}.`,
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
  if (rolesOf(site).length === 0)
    return sitePage(health, 'Model', now, [
      emptyState('There is no model: the site has no station or meter to learn from.'),
    ]);
  const time = localTime(site.timezone);
  const role = roleFrom(config, site, key);
  const model = await currentModel(db, site.id, role, now);
  const set = await (model ? setById(db, model.featureSetId) : newestSet(db, site.id, role, now));
  const decisions = await recentDecisions(db, site.id, now, MOST_DECISIONS, role);
  return sitePage(health, 'Model', now, [
    roleChoices(site, role),
    set ? featureSetSection(site, set, time) : noModel(health),
    await fleetSection(db, config, site, role, now),
    decisions.length > 0 && tableHtml(decisionsTable(`Promotions (${unitWords(role)})`, decisions, time.dayAndClock)),
  ]);
}
