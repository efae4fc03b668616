import { formatDuration } from '../../base/time.js';
import type { Health } from '../../reporting/health-record.js';
import { localTime } from '../../reporting/local-time.js';
import { type Content, type Html, html } from '../html.js';
import { powerWords } from '../units.js';
import { credits, generatedNotice } from './parts/notices.js';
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

/** `about` is a line of facts, which the time of the page ends. */
export const heading = (title: Content, beside: Content, about: string, timezone: string, now: number): Html =>
  html`<div class="heading"><h1>${title}</h1>${beside}<p class="quiet">${about}Times are in ${timezone}. Updated ${localTime(timezone).dayAndClock(now)}.</p></div>`;

const TABS = { Forecast: '', Skill: '/skill', Report: '/report', Health: '/health', Model: '/model' };

/** A site's pages all begin with whatever is wrong with it. */
export function sitePage(health: Health, tab: keyof typeof TABS, now: number, content: Content): string {
  const { site } = health;
  const { name, plant, step, timezone } = site;
  const tabs = [
    link('/', 'All sites', false),
    Object.entries(TABS).map(([label, rest]) => link(siteUrl(site, rest), label, label === tab)),
  ];
  const about = plant ? `${powerWords(plant.acKw)}, in steps of ${formatDuration(step)}. ` : '';
  const top = [heading(name, statePill(health), about, timezone, now), generatedNotice(site), healthNotices(health)];
  return page(`${name}: ${tab}`, [top, content, credits([site])], tabs);
}
