import { formatDuration, HOUR } from '../../base/time.js';
import type { Site } from '../../config/config.js';
import { creditsOf } from '../../reporting/credits.js';
import { type Health, unfinishedArchives } from '../../reporting/health-record.js';
import { fixed, GENERATED_NOTICE, TRAINING_NOTICE } from '../../reporting/words.js';
import type { ForecastRow } from '../../store/forecasts.js';
import { emptyState } from '../figures.js';
import { type Content, type Html, html } from '../html.js';
import { localTime } from '../local-time.js';

export const siteUrl = (site: Site, rest: string = ''): string => `/sites/${encodeURIComponent(site.id)}${rest}`;

export const link = (url: string, label: string, current: boolean): Html =>
  html`<a href="${url}" ${current && html`aria-current="page"`}>${label}</a>`;

export const document = (title: string, head: Content, body: Content): string =>
  html`<!doctype html><html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · reefcast</title><link rel="icon" href="data:,">${head}</head><body>${body}</body></html>`.text;

export const page = (
  title: string,
  content: Content,
  tabs: Content = link('/', 'All sites', title === 'All sites'),
): string =>
  document(
    title,
    html`<link rel="stylesheet" href="/assets/page.css"><script type="module" src="/assets/page.js"></script>`,
    html`<a class="skip" href="#content">Skip to the content</a>
<p id="offline" class="notice" role="alert" hidden>⚠ The service cannot be reached. What is shown here may be out of date.</p>
<header><a class="brand" href="/">reefcast</a><nav aria-label="Pages">${tabs}</nav></header><main id="content">${content}</main>`,
  );

export const generatedNotice = ({ generated }: Pick<Site, 'generated'>): Content =>
  generated && html`<p class="quiet"><strong>${GENERATED_NOTICE}</strong></p>`;

export const credits = (sites: readonly Site[]): Content =>
  creditsOf(sites).map(({ source, url, terms }) => html`<p class="quiet"><a href="${url}">${source}</a>. ${terms}</p>`);

const listNotice = (classes: string, title: string, items: Health['problems']): Content =>
  items.length > 0 &&
  html`<div class="${classes}" role="status"><strong>${title}</strong><ul>${items.map(({ message }) => html`<li>${message}</li>`)}</ul></div>`;

export const healthNotices = ({ problems, doubts, training, feeds }: Health): Content => [
  listNotice('notice', '⚠ Needs attention', problems),
  training &&
    html`<p class="notice calm" role="status"><strong>Training.</strong> ${[TRAINING_NOTICE, ...unfinishedArchives(feeds)].join(' ')}</p>`,
  listNotice('notice calm', 'Worth a look', doubts),
];

const TABS = { Forecast: '', Skill: '/skill', Model: '/model' };

/** A site's pages all begin with whatever is wrong with it. */
export function sitePage(health: Health, tab: keyof typeof TABS, now: number, content: Content): string {
  const { site } = health;
  const tabs = [
    link('/', 'All sites', false),
    Object.entries(TABS).map(([label, rest]) => link(siteUrl(site, rest), label, label === tab)),
  ];
  const heading = html`<div><h1>${site.name}</h1><p class="quiet">Times are in ${site.timezone}. Updated ${localTime(site.timezone).dayAndClock(now)}.</p>${generatedNotice(site)}</div>`;
  return page(`${site.name}: ${tab}`, [heading, healthNotices(health), content, credits([site])], tabs);
}

function hourTile(forecast: ForecastRow, span: string): Html {
  const { ghi, p10, p90, powerKw, powerP10Kw, powerP90Kw, possibleKw, plantState, clearSky, ramp } = forecast;
  const lead = (value: number, unit: string, low: number, high: number): Html =>
    html`<p><b>${fixed(value)}</b> ${unit}</p><p class="quiet">${clearSky > 0 ? `likely ${fixed(low)} to ${fixed(high)}` : 'night'}</p>`;
  const power =
    !Number.isNaN(powerKw) &&
    clearSky > 0 &&
    html`<p><strong>${fixed(powerKw)} kW</strong> <span class="quiet">${fixed(powerP10Kw)} to ${fixed(powerP90Kw)}</span></p>`;
  const values = Number.isNaN(ghi) ? lead(powerKw, 'kW', powerP10Kw, powerP90Kw) : [lead(ghi, 'W/m²', p10, p90), power];
  const state =
    plantState &&
    clearSky > 0 &&
    html`<p><strong>Plant ${plantState}</strong> <span class="quiet">${fixed(possibleKw)} kW possible</span></p>`;
  return html`<li><p>${span}</p>${values}${state}${ramp && html`<p><strong>${ramp === 'up' ? '▲ Ramp up' : '▼ Ramp down'}</strong></p>`}</li>`;
}

/** A forecast whose hours have all passed is not shown as if it were current. */
export function nextHours({ site, forecasts }: Health, now: number): Html {
  if (forecasts.length === 0)
    return emptyState('The first forecast goes out within the hour after the station has reported some daylight.');
  if (now >= forecasts[0].issueTime + 3 * HOUR)
    return emptyState(
      `There is no current forecast. The last was issued ${formatDuration(now - forecasts[0].issueTime)} ago.`,
    );
  const { span } = localTime(site.timezone);
  return html`<ul class="hours">${forecasts.map((forecast) => hourTile(forecast, span(forecast.validTime)))}</ul>`;
}
