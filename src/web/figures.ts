import { isNumeric, type TextTable } from '../reporting/text-table.js';
import { fixed } from '../reporting/words.js';
import type { ChartSpec, Stroke } from './chart-spec.js';
import { type Html, html } from './html.js';

export const STROKES = {
  measured: { colour: 'ink', width: 2, marker: 'filled' },
  forecast: { colour: 'blue', width: 3, marker: 'hollow' },
  guide: { colour: 'grey', width: 1.5, dash: [2, 4] },
  dots: { colour: 'blue', width: 0, marker: 'hollow' },
  first: { colour: 'blue', width: 2.5 },
  second: { colour: 'orange', width: 2, dash: [9, 5] },
  third: { colour: 'green', width: 2, dash: [10, 4, 2, 4] },
} as const satisfies Record<string, Stroke>;

const IN_TURN: readonly Stroke[] = [
  STROKES.first,
  STROKES.second,
  STROKES.third,
  { colour: 'ink', width: 2, dash: [3, 3] },
  { colour: 'grey', width: 1 },
];
export const strokeNumber = (i: number): Stroke => IN_TURN[i % IN_TURN.length];

export function tableHtml(table: TextTable): Html {
  const align = table.header.map((_, i) => (isNumeric(table, i) ? 'number' : 'words'));
  return html`<div class="scroll" tabindex="0" role="region" aria-label="${table.title}"><table><caption>${table.title}</caption>
<thead><tr>${table.header.map((name, i) => html`<th scope="col" class="${align[i]}">${name}</th>`)}</tr></thead>
<tbody>${table.rows.map((row) => html`<tr>${row.map((cell, i) => html`<td class="${align[i]}">${cell}</td>`)}</tr>`)}</tbody></table></div>`;
}

const swatch = ({ colour, width, dash = [], marker }: Stroke): Html =>
  html`<svg class="swatch ${colour}" viewBox="0 0 36 12" aria-hidden="true"><path d="M0 6H36" stroke-width="${width}" stroke-dasharray="${dash.join(' ')}"/>${
    marker && html`<circle class="${marker}" cx="18" cy="6" r="3.5"/>`
  }</svg>`;

const MOST_TABLE_ROWS = 100;

/** A chart, its key, and the same numbers as a table. Series with no values are left out. */
export function chartHtml(whole: ChartSpec): Html {
  const has = (values: readonly (number | null)[]): boolean => values.some(Number.isFinite);
  const spec = {
    ...whole,
    series: whole.series.filter(({ values }) => has(values)),
    band: whole.band && has(whole.band.low) ? whole.band : undefined,
  };
  const { title, unit, digits = 0, xTitle, x, series, band } = spec;
  const columns = [
    ...series,
    ...(band
      ? [
          { label: 'p10', values: band.low },
          { label: 'p90', values: band.high },
        ]
      : []),
  ];
  const table = {
    title: `${title} (${unit})`,
    header: [xTitle, ...columns.map(({ label }) => label)],
    rows: x.map((label, i) => [String(label), ...columns.map(({ values }) => fixed(values[i], digits))]),
  };
  return html`<figure><figcaption>${title} <span class="quiet">${unit}</span></figcaption>
<ul class="key">${series.map(({ label, stroke }) => html`<li>${swatch(stroke)}${label}</li>`)}${band && html`<li><span class="swatch band"></span>${band.label}</li>`}</ul>
<div class="chart" tabindex="0" role="img" aria-label="${title}. The arrow keys read out values." data-chart="${JSON.stringify(spec)}"></div>
<p class="readout" aria-live="polite"></p>
${x.length <= MOST_TABLE_ROWS && html`<details><summary>As a table</summary>${tableHtml(table)}</details>`}</figure>`;
}

export const emptyState = (text: string): Html => html`<p class="empty">${text}</p>`;
