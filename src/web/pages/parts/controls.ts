import { type Content, type Html, html } from '../../html.js';
import { type Lead, leadWords } from '../../../readings/leads.js';
import type { UrlParameters } from './urls.js';

/** Carries a page's other settings through a form. */
export const hiddenFields = (parameters: UrlParameters): Content =>
  Object.entries(parameters).map(
    ([name, value]) => value !== undefined && html`<input type="hidden" name="${name}" value="${value}">`,
  );

interface ChoiceLink {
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

export const leadChoices = (name: string, leads: readonly Lead[], current: Lead, urlAt: (lead: Lead) => string): Html =>
  choices(
    name,
    leads.map((lead) => ({ url: urlAt(lead), label: leadWords(lead), isCurrent: lead === current })),
  );
