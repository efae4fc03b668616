import { formatDuration } from '../../base/time.js';
import type { Site } from '../../config/config.js';
import { creditsOf } from '../../reporting/credits.js';
import { type Health, trainingWords, unfinishedArchives } from '../../reporting/health-record.js';
import { GENERATED_NOTICE } from '../../reporting/words.js';
import { type Content, type Html, html } from '../html.js';
import { localTime } from '../../reporting/local-time.js';
import { amountIn, powerUnits } from '../units.js';

export type UrlParameters = Readonly<Record<string, string | number | undefined>>;

export function urlOf(path: string, parameters: UrlParameters = {}): string {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(parameters)) if (value !== undefined) query.set(name, String(value));
  return query.size > 0 ? `${path}?${query.toString()}` : path;
}

export const siteUrl = (site: Site, rest: string = '', parameters: UrlParameters = {}): string =>
  urlOf(`/sites/${encodeURIComponent(site.id)}${rest}`, parameters);

/** Carries a page's other settings through a form. */
export const hiddenFields = (parameters: UrlParameters): Content =>
  Object.entries(parameters).map(
    ([name, value]) => value !== undefined && html`<input type="hidden" name="${name}" value="${value}">`,
  );

const link = (url: string, label: string, current: boolean): Html =>
  html`<a href="${url}" ${current && html`aria-current="page"`}>${label}</a>`;

export interface ChoiceLink {
  readonly url: string;
  readonly label: string;
  readonly isCurrent: boolean;
}

/** Links that change one setting of the page, which is swapped in where it stands. */
export const choices = (name: string, all: readonly ChoiceLink[]): Html =>
  html`<div class="choices" role="group" aria-label="${name}"><span class="quiet">${name}</span><span>${all.map(
    ({ url, label, isCurrent }) =>
      html`<a href="${url}" data-swap ${isCurrent && html`aria-current="true"`}>${label}</a>`,
  )}</span></div>`;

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

export const generatedNotice = ({ generated }: Pick<Site, 'generated'>): Content =>
  generated && html`<p class="generated">${GENERATED_NOTICE}</p>`;

export const credits = (sites: readonly Site[]): Content =>
  creditsOf(sites).map(({ source, url, terms }) => html`<p class="quiet"><a href="${url}">${source}</a>. ${terms}</p>`);

/** From the most pressing to the least. */
export const STATES = ['ailing', 'doubtful', 'training', 'healthy'] as const;
export type SiteState = (typeof STATES)[number];

export function stateOf({ problems, training, doubts }: Health): SiteState {
  if (problems.length > 0) return 'ailing';
  if (training) return 'training';
  return doubts.length > 0 ? 'doubtful' : 'healthy';
}

const STATE_WORDS: Readonly<Record<SiteState, string>> = {
  ailing: '⚠ Needs attention',
  doubtful: '? Worth a look',
  training: '… Training',
  healthy: '✓ Healthy',
};

export function statePill(health: Health): Html {
  const state = stateOf(health);
  return html`<a class="pill ${state}" href="${siteUrl(health.site, '/health')}">${STATE_WORDS[state]}</a>`;
}

const listNotice = (classes: string, title: string, items: Health['problems']): Content =>
  items.length > 0 &&
  html`<div class="${classes}" role="status"><strong>${title}</strong><ul>${items.map(({ message }) => html`<li>${message}</li>`)}</ul></div>`;

const healthNotices = (health: Health): Content => [
  listNotice('notice', STATE_WORDS.ailing, health.problems),
  health.training &&
    html`<p class="notice calm" role="status"><strong>Training.</strong> ${[trainingWords(health), ...unfinishedArchives(health.feeds)].join(' ')}</p>`,
  listNotice('notice calm', 'Worth a look', health.doubts),
];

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
  const about = plant
    ? `${amountIn(powerUnits(plant.acKw).rate, plant.acKw)}, in steps of ${formatDuration(step)}. `
    : '';
  const top = [heading(name, statePill(health), about, timezone, now), generatedNotice(site), healthNotices(health)];
  return page(`${name}: ${tab}`, [top, content, credits([site])], tabs);
}
