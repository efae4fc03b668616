import type { Site } from '../../config/config.js';
import type { Backtest } from '../../forecasting/scoring/outcomes.js';
import { roleName } from '../../forecasting/roles.js';
import { isScored } from '../../forecasting/scoring/scores.js';
import type { TextTable } from '../../reporting/text-table.js';
import { chartScript, styles } from '../assets.js';
import { tableHtml } from './parts/figures.js';
import { type Content, Html, html } from '../html.js';
import { localTime } from '../../reporting/local-time.js';
import { credits, htmlDocument, generatedNotice } from './layout.js';
import { featureSetSection } from './model.js';
import { skillCharts } from './parts/skill-charts.js';

export interface ReportSection {
  readonly site: Site;
  readonly backtest: Backtest;
  readonly tables: readonly TextTable[];
}

function section({ site, backtest: { forecasts, sets }, tables }: ReportSection): Content {
  const time = localTime(site.timezone);
  const period = [forecasts[0], forecasts[forecasts.length - 1]]
    .map(({ issueTime }) => time.dayAndClock(issueTime))
    .join(' to ');
  const set = sets.findLast((each) => roleName(each) === roleName(sets[0]));
  return html`<div><h1>Backtest: ${site.name}</h1><p class="quiet">Issued hourly from ${period}. Times are in ${site.timezone}.</p>${generatedNotice(site)}</div>
${tables.map((table) => tableHtml(table))}${forecasts.some(isScored) && skillCharts(forecasts, site.timezone)}${set && [html`<h2>The last feature set</h2>`, featureSetSection(site, set, time)]}`;
}

/** One file that needs no server and no network. */
export const backtestReport = (sections: readonly ReportSection[]): string =>
  htmlDocument(
    'Backtest',
    html`<style>${new Html(styles())}</style>`,
    html`<main>${sections.map(section)}${credits(sections.map(({ site }) => site))}</main><script type="module">${new Html(chartScript())}</script>`,
  );
