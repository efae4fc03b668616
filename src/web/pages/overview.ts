import type { Health } from '../../reporting/health-record.js';
import { horizonWord } from '../../reporting/result-tables.js';
import { showsSkill } from '../../reporting/shown-scores.js';
import { percent } from '../../reporting/words.js';
import { type Html, html } from '../html.js';
import { credits, generatedNotice, healthNotices, nextHours, page, siteUrl } from './layout.js';

function siteCard(health: Health, now: number): Html {
  const { site, scores, problems, training } = health;
  const skill = scores
    .filter(showsSkill)
    .map((each) => `${percent(each.skillSmartPersistence)} at ${horizonWord(each)}`)
    .join(', ');
  return html`<section class="card"><h2><a href="${siteUrl(site)}">${site.name}</a></h2>
<p class="quiet">${problems.length === 0 && !training && '✓ Healthy · '}times in ${site.timezone}</p>${healthNotices(health)}${nextHours(health, now)}
${site.measuresGhi && html`<p><span class="quiet">Recent skill against smart persistence:</span> ${skill || 'not measured yet'}</p>`}${generatedNotice(site)}</section>`;
}

/** Sites that need attention come first. */
export function overviewPage(all: readonly Health[], now: number): string {
  const [ailing, healthy] = [
    all.filter(({ problems }) => problems.length > 0),
    all.filter(({ problems }) => problems.length === 0),
  ];
  const training = all.filter((health) => health.training).length;
  return page(
    'All sites',
    html`<div><h1>All sites</h1><p class="quiet">${healthy.length} of ${all.length} healthy${training > 0 && `, ${training} training`}</p></div>
<div class="grid sites">${[...ailing, ...healthy].map((health) => siteCard(health, now))}</div>${credits(all.map(({ site }) => site))}`,
  );
}
