import type { Site } from '../../../config/config.js';
import { creditsOf } from '../../../reporting/credits.js';
import { GENERATED_NOTICE } from '../../../reporting/words.js';
import { type Content, type Html, html } from '../../html.js';

export const generatedNotice = ({ generated }: Pick<Site, 'generated'>): Content =>
  generated && html`<p class="generated">${GENERATED_NOTICE}</p>`;

export const credits = (sites: readonly Site[]): Content =>
  creditsOf(sites).map(({ source, url, terms }) => html`<p class="quiet"><a href="${url}">${source}</a>. ${terms}</p>`);

export const emptyState = (text: string): Html => html`<p class="empty">${text}</p>`;

export const caution = (words: string): Html => html`<p class="caution">${words}</p>`;
