import { isNumericColumn, type TextTable } from '../../../reporting/text-table.js';
import { type Html, html } from '../../html.js';

const MOST_NARROW_COLUMNS = 3;

/** On a phone, each row of a wide table becomes a block of labelled cells, unless it is to scroll sideways. */
export function tableHtml(table: TextTable, { scrolls = false }: { scrolls?: boolean } = {}): Html {
  const stacks = !scrolls && table.header.length > MOST_NARROW_COLUMNS;
  const align = table.header.map((_, i) => (isNumericColumn(table, i) ? 'number' : 'words'));
  return html`<div class="scroll" tabindex="0" role="region" aria-label="${table.title}"><table class="${stacks && 'stacks'}"><caption>${table.title}</caption>
<thead><tr>${table.header.map((name, i) => html`<th scope="col" class="${align[i]}">${name}</th>`)}</tr></thead>
<tbody>${table.rows.map((row) => html`<tr>${row.map((cell, i) => html`<td class="${align[i]}" data-label="${table.header[i]}">${cell}</td>`)}</tr>`)}</tbody></table></div>`;
}
