import type { Health } from '../../reporting/health-record.js';
import { horizonWord } from '../../reporting/result-tables.js';
import { percent } from '../../reporting/words.js';
import { type Html, html } from '../html.js';
import { generatedNotice, nextHours, page, problemNotice, siteUrl } from './layout.js';

function siteCard(health: Health, now: number): Html {
  const { site, scores, problems } = health;
  const skill = scores.map((each) => `${percent(each.skillSmartPersistence)} at ${horizonWord(each)}`).join(', ');
  return html`<section class="card"><h2><a href="${siteUrl(site)}">${site.name}</a></h2>
<p class="quiet">${problems.length === 0 && '✓ Healthy · '}times in ${site.timezone}</p>${problemNotice(health)}${nextHours(health, now)}
<p><span class="quiet">Recent skill against smart persistence:</span> ${skill || 'not measured yet'}</p>${generatedNotice(site)}</section>`;
}

/** Sites that need attention come first. */
export function overviewPage(all: readonly Health[], now: number): string {
  const [ailing, healthy] = [
    all.filter(({ problems }) => problems.length > 0),
    all.filter(({ problems }) => problems.length === 0),
  ];
  return page(
    'All sites',
    html`<div><h1>All sites</h1><p class="quiet">${healthy.length} of ${all.length} healthy</p></div>
<div class="grid sites">${[...ailing, ...healthy].map((health) => siteCard(health, now))}</div>`,
  );
}
