import { type Health, trainingWords, unfinishedArchives } from '../../../reporting/health-record.js';
import { type Content, type Html, html } from '../../html.js';
import { siteUrl } from './urls.js';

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

const listNotice = (classes: string, title: string, items: Health['doubts']): Content =>
  items.length > 0 &&
  html`<div class="${classes}" role="status"><strong>${title}</strong><ul>${items.map(({ message }) => html`<li>${message}</li>`)}</ul></div>`;

export const healthNotices = (health: Health): Content => [
  listNotice('notice', STATE_WORDS.ailing, health.problems),
  health.training &&
    html`<p class="notice calm" role="status"><strong>Training.</strong> ${[trainingWords(health), ...unfinishedArchives(health.feeds)].join(' ')}</p>`,
  listNotice('notice calm', 'Worth a look', health.doubts),
];
