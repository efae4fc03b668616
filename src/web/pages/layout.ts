import { formatDuration } from '../../base/time.js';
import type { Health } from '../../reporting/health-record.js';
import { localTime } from '../../reporting/local-time.js';
import { plantAt } from '../../solar/plant-changes.js';
import { type Content, type Html, html } from '../html.js';
import { powerWords } from '../units.js';
import { credits, generatedNotice } from './parts/notices.js';
import { removedNotice } from './parts/removed.js';
import { healthNotices, statePill } from './parts/site-state.js';
import { siteUrl } from './parts/urls.js';

const link = (url: string, label: string, current: boolean): Html =>
  html`<a href="${url}" ${current && html`aria-current="page"`}>${label}</a>`;

export const htmlDocument = (title: string, head: Content, body: Content): string =>
  html`<!doctype html><html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · reefcast</title><link rel="icon" href="data:,">${head}</head><body>${body}</body></html>`.text;

export const page = (
  title: string,
  content: Content,
  tabs: Content = link('/', 'All sites', title === 'All sites'),
): string =>
  htmlDocument(
    title,
    html`<link rel="stylesheet" href="/assets/page.css"><script type="module" src="/assets/page.js"></script><script type="module" src="/assets/live.js"></script>`,
    html`<a class="skip" href="#content">Skip to the content</a>
<p id="offline" class="notice" role="alert" hidden>⚠ The service cannot be reached. What is shown here may be out of date.</p>
<header><a class="brand" href="/">reefcast</a><nav aria-label="Pages">${tabs}</nav></header><main id="content">${content}</main>`,
  );

/** Puts what is wrong with the service at the top of a finished page, in the part that the browser refreshes. */
export function withNotices(pageText: string, problems: readonly { message: string }[]): string {
  const notices = problems.map(({ message }) => html`<p class="notice" role="alert">⚠ ${message}</p>`.text);
  return pageText.replace('<main id="content">', (main) => main + notices.join(''));
}

/** `about` is a line of facts, which the time of the page ends. */
export const heading = (title: Content, beside: Content, about: string, timezone: string, now: number): Html =>
  html`<div class="heading"><h1>${title}</h1>${beside}<p class="quiet">${about}Times are in ${timezone}. Updated ${localTime(timezone).dayAndClock(now)}.</p></div>`;

const PAST_TABS = { Forecast: '', Skill: '/skill', Report: '/report' };
const TABS = { ...PAST_TABS, Health: '/health', Model: '/model' };

/** A site's pages all begin with whatever is wrong with it. */
export function sitePage(health: Health, tab: keyof typeof TABS, now: number, content: Content): string {
  const { site } = health;
  const { name, plant, step, timezone } = site;
  const tabs = [
    link('/', 'All sites', false),
    Object.entries(site.removed ? PAST_TABS : TABS).map(([label, rest]) =>
      link(siteUrl(site, rest), label, label === tab),
    ),
  ];
  const about = plant ? `${powerWords(plantAt(plant, now).acKw)}, in steps of ${formatDuration(step)}. ` : '';
  const state = site.removed ? html`<span class="pill">Removed</span>` : statePill(health);
  const notices = removedNotice(site) ?? healthNotices(health);
  const top = [heading(name, state, about, timezone, now), generatedNotice(site), notices];
  return page(`${name}: ${tab}`, [top, content, credits([site])], tabs);
}
