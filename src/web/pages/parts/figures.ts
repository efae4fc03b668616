import { unique } from '../../../base/collections.js';
import { isNumericColumn, type TextTable } from '../../../reporting/text-table.js';
import { fixed } from '../../../reporting/words.js';
import type { ChartSpec, Shade, Stroke } from '../../chart-spec.js';
import { type Content, type Html, html } from '../../html.js';

export const STROKES = {
  measured: { colour: 'ink', width: 1.5, fill: 'sun' },
  partlyMeasured: { colour: 'grey', width: 1, dash: [3, 3], fill: 'haze' },
  forecast: { colour: 'blue', width: 2.5 },
  old: { colour: 'grey', width: 2, dash: [6, 6] },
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

const MOST_NARROW_COLUMNS = 3;

/** On a phone, each row of a wide table becomes a block of labelled cells, unless it is to scroll sideways. */
export function tableHtml(table: TextTable, { scrolls = false }: { scrolls?: boolean } = {}): Html {
  const stacks = !scrolls && table.header.length > MOST_NARROW_COLUMNS;
  const align = table.header.map((_, i) => (isNumericColumn(table, i) ? 'number' : 'words'));
  return html`<div class="scroll" tabindex="0" role="region" aria-label="${table.title}"><table class="${stacks && 'stacks'}"><caption>${table.title}</caption>
<thead><tr>${table.header.map((name, i) => html`<th scope="col" class="${align[i]}">${name}</th>`)}</tr></thead>
<tbody>${table.rows.map((row) => html`<tr>${row.map((cell, i) => html`<td class="${align[i]}" data-label="${table.header[i]}">${cell}</td>`)}</tr>`)}</tbody></table></div>`;
}

const swatch = ({ colour, width, dash = [], marker, fill }: Stroke): Html =>
  html`<svg class="swatch ${colour}" viewBox="0 0 36 12" aria-hidden="true">${fill && html`<rect class="${fill}" y="6" width="36" height="6"/>`}<path d="M0 6H36" stroke-width="${width}" stroke-dasharray="${dash.join(' ')}"/>${
    marker && html`<circle class="${marker}" cx="18" cy="6" r="3.5"/>`
  }</svg>`;

const MOST_TABLE_ROWS = 100;
const SHADE_WORDS: Readonly<Record<Shade['kind'], string>> = { limited: 'Planned limit', down: 'Plant down' };

/** What a figure has beside its title, and below its chart. */
export interface FigureTools {
  readonly above?: Content;
  readonly below?: Content;
}

/** A chart, its key, and the same numbers as a table. Series with no values are left out. */
export function chartHtml(whole: ChartSpec, { above, below }: FigureTools = {}): Html {
  const has = (values: readonly (number | null)[]): boolean => values.some(Number.isFinite);
  const spec = {
    ...whole,
    series: whole.series.filter(({ values }) => has(values)),
    band: whole.band && has(whole.band.low) ? whole.band : undefined,
  };
  const { title, unit, digits = 0, xTitle, x, series, band, shades = [] } = spec;
  const shaded = unique(shades.map(({ kind }) => kind)).map(
    (kind) => html`<li><span class="swatch ${kind}"></span>${SHADE_WORDS[kind]}</li>`,
  );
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
  return html`<figure class="${spec.time && 'timeline'}"><figcaption>${title} <span class="quiet">${unit}</span></figcaption>${above}
<ul class="key">${series.map(({ label, stroke }) => html`<li>${swatch(stroke)}${label}</li>`)}${band && html`<li><span class="swatch band"></span>${band.label}</li>`}${shaded}</ul>
<div class="chart" tabindex="0" role="img" aria-label="${title}. The arrow keys read out values." data-chart="${JSON.stringify(spec)}"></div>
<p class="readout" aria-live="polite"></p>${below}
${!spec.time && x.length <= MOST_TABLE_ROWS && html`<details><summary>As a table</summary>${tableHtml(table, { scrolls: true })}</details>`}</figure>`;
}

export const emptyState = (text: string): Html => html`<p class="empty">${text}</p>`;
