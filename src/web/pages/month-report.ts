import { formatDuration } from '../../base/time.js';
import type { Site } from '../../config/config.js';
import { localDay } from '../../forecasting/local-days.js';
import type { Health } from '../../reporting/health-record.js';
import { tableOf } from '../../reporting/text-table.js';
import { fixed, percent } from '../../reporting/words.js';
import type { Db } from '../../store/database.js';
import { emptyState, tableHtml } from './parts/figures.js';
import { type Content, type Html, html } from '../html.js';
import { dayWords, localTime } from '../../reporting/local-time.js';
import { shiftDate } from '../readings/days.js';
import { issuedWords, type Lead, leadKey, leadsOf, leadWords } from '../readings/leads.js';
import { type Balance, daysOfMonth, loadMonth, type MonthReport, type EnergySum } from '../readings/month.js';
import { amountIn, counted, numberIn, powerUnits, type DisplayUnit, unitsOf } from '../units.js';
import { choices, sitePage, siteUrl } from './layout.js';
import { leadScoresTable, scoredLeads } from './parts/power-skill.js';
import { bigNumber, tile } from './parts/tiles.js';

const PARTIAL = '*';
const CHART = { width: 800, height: 125, left: 46, top: 8, bottom: 20, days: 31 };

/** Errors of power are shares of the capacity, as a grid operator counts them. */
function errorUnit({ plant }: Site, { target }: MonthReport): DisplayUnit {
  if (plant && target === 'power') return { name: '% of capacity', size: plant.acKw / 100, digits: 1 };
  return { name: 'W/m²', size: 1, digits: 0 };
}

function summary(site: Site, month: MonthReport, lead: Lead): Html {
  const { whole, target } = month;
  const { energy } = unitsOf(site, target);
  const error = errorUnit(site, month);
  const ofSum = ({ value, isWhole }: EnergySum, lacking: string): Content => [
    bigNumber(energy, value, !isWhole),
    !isWhole && html`<p class="quiet">Part ${lacking}.</p>`,
  ];
  const coverage = html`<p class="quiet">${whole.scored} of ${counted(whole.periods, 'period')} scored</p>`;
  const share = { name: '%', size: 0.01, digits: 0 };
  return html`<div class="tiles">${[
    tile('measured', 'Measured', '', ofSum(whole.measured, 'is unmeasured')),
    tile('forecast', 'Forecast', issuedWords(lead), ofSum(whole.forecast, 'has no forecast')),
    tile('error', 'Mean error', 'MAE', [bigNumber(error, whole.mae), coverage]),
    site.plant &&
      target === 'power' &&
      tile('met', 'Periods met', '', [
        bigNumber(share, whole.withinTolerance),
        html`<p class="quiet">within ${percent(site.plant.tolerance)} of capacity</p>`,
      ]),
  ]}</div>`;
}

/** Drawn here and not in the browser, so that it prints sharp. */
function dailyBars({ days }: MonthReport, unit: DisplayUnit): Content {
  const { width, height, left, top, bottom } = CHART;
  const most = Math.max(...days.flatMap(({ measured, forecast }) => [measured.value || 0, forecast.value || 0]));
  if (!(most > 0)) return false;
  const slot = (width - left) / CHART.days;
  const floor = height - bottom;
  const yOf = (value: number): number => floor - ((floor - top) * value) / most;
  const column = (name: string, { value, isWhole }: EnergySum, x: number): Content =>
    value > 0 &&
    html`<rect class="${name} ${!isWhole && 'partial'}" x="${fixed(x, 1)}" y="${fixed(yOf(value), 1)}" width="${fixed(0.38 * slot, 1)}" height="${fixed(floor - yOf(value), 1)}"/>`;
  const bars = days.map(({ measured, forecast }, i) => {
    const middle = left + (i + 0.5) * slot;
    return [
      column('measured', measured, middle - 0.4 * slot),
      column('expected', forecast, middle),
      html`<text x="${fixed(middle, 1)}" y="${height - 5}" text-anchor="middle">${i + 1}</text>`,
    ];
  });
  const levels = [0, most / 2, most].map(
    (value) =>
      html`<path d="M${left} ${fixed(yOf(value), 1)}H${width}"/><text x="${left - 6}" y="${fixed(yOf(value) + 4, 1)}" text-anchor="end">${numberIn(unit, value)}</text>`,
  );
  return html`<figure><figcaption>Energy by day <span class="quiet">${unit.name}</span></figcaption>
<ul class="key"><li><span class="swatch measured"></span>Measured (left)</li><li><span class="swatch expected"></span>Forecast (right)</li><li><span class="swatch partial"></span>Part of a day</li></ul>
<svg class="columns" viewBox="0 0 ${width} ${height}" role="img" aria-label="Energy by day. The table below has the numbers.">${levels}${bars}</svg></figure>`;
}

function daysTable(site: Site, month: MonthReport, lead: Lead): Html {
  const { energy } = unitsOf(site, month.target);
  const error = errorUnit(site, month);
  const sumWords = ({ value, isWhole }: EnergySum): string =>
    (isWhole || Number.isNaN(value) ? '' : PARTIAL) + numberIn(energy, value);
  const rows = [
    ...month.days.map((day) => ({ ...day, name: dayWords(day.date, 'ccc d') })),
    { ...month.whole, name: 'Month' },
  ];
  const columns: Record<string, (row: Balance & { name: string }) => string> = {
    day: ({ name }) => name,
    [`measured, ${energy.name}`]: ({ measured }) => sumWords(measured),
    [`forecast, ${energy.name}`]: ({ forecast }) => sumWords(forecast),
    scored: ({ scored, periods }) => `${scored} of ${periods}`,
    MAE: ({ mae }) => numberIn(error, mae),
    RMSE: ({ rmse }) => numberIn(error, rmse),
    bias: ({ bias }) => numberIn(error, bias),
  };
  if (month.target === 'power') columns.met = ({ withinTolerance }) => percent(withinTolerance);
  return html`<div class="days">${tableHtml(tableOf(`Day by day, as issued ${issuedWords(lead)} (errors in ${error.name})`, rows, columns))}</div>`;
}

function outagesTable({ plant, timezone }: Site, { outages }: MonthReport): Content {
  if (!plant || outages.length === 0) return false;
  const { dayAndClock } = localTime(timezone);
  return tableHtml(
    tableOf('Outages and limits', outages, {
      from: ({ from }) => dayAndClock(from),
      to: ({ to }) => dayAndClock(to),
      length: ({ from, to }) => formatDuration(to - from),
      kind: ({ kind, availableKw }) =>
        kind === 'down' ? 'found down' : `planned limit of ${amountIn(powerUnits(plant.acKw).rate, availableKw)}`,
    }),
  );
}

function notes(site: Site, { hindcasts, target }: MonthReport): Html {
  const lines = [
    `A period is ${formatDuration(site.step)} long. It is scored if it is in daylight and has both a trusted measurement and a live forecast, as first issued.`,
    'Bias is forecast less measured.',
    target === 'power' && 'Outages count.',
    `${PARTIAL} marks a sum that lacks some daylight.`,
    hindcasts > 0 &&
      `${counted(hindcasts, 'daylight period')} had only a hindcast, made afterwards, which counts nowhere here.`,
    site.plant && target === 'ghi' && 'The plant has no meter, so this report is of irradiance.',
  ];
  return html`<p class="quiet notes">${lines.filter(Boolean).join(' ')}</p>`;
}

function reportOf(month: MonthReport, lead: Lead): Content {
  const { site } = month;
  if (Number.isNaN(month.whole.measured.value) && Number.isNaN(month.whole.forecast.value))
    return emptyState('There are no measurements or live forecasts for this month.');
  const { plant, step } = site;
  const leads = month.target === 'power' ? scoredLeads(month.outturn, 'live', step) : [];
  return [
    summary(site, month, lead),
    dailyBars(month, unitsOf(site, month.target).energy),
    daysTable(site, month, lead),
    notes(site, month),
    plant && leads.length > 0 && leadScoresTable('By lead', site, plant, leads),
    outagesTable(site, month),
  ];
}

/** `chosen` is YYYY-MM, by default the current month. */
export async function monthPage(db: Db, health: Health, now: number, lead: Lead, chosen?: string): Promise<string> {
  const { site } = health;
  const current = localDay(site.timezone, now).slice(0, 7);
  const name = chosen ?? current;
  const days = daysOfMonth(site.timezone, name, now);
  const month = days.length > 0 ? await loadMonth(db, site, days, lead, now) : undefined;
  const urlOf = (each: string, at: Lead): string => siteUrl(site, '/report', { month: each, lead: leadKey(at) });
  const months = [-1, 0, CHART.days]
    .map((shift) => shiftDate(`${name}-01`, shift).slice(0, 7))
    .filter((each) => each <= current || each === name)
    .map((each) => ({ url: urlOf(each, lead), label: dayWords(each, 'LLL yyyy'), isCurrent: each === name }));
  const leads = leadsOf(site).map((each) => ({
    url: urlOf(name, each),
    label: leadWords(each),
    isCurrent: each === lead,
  }));
  return sitePage(health, 'Report', now, [
    html`<div class="tools">${choices('Month', months)}${choices('Lead', leads)}<button type="button" data-print>Print</button></div>`,
    html`<h2 class="report">Forecast report for ${dayWords(name, 'LLLL yyyy')} ${month && !month.isOver && html`<span class="quiet">so far: the month is not over</span>`}</h2>`,
    month ? reportOf(month, lead) : emptyState('This month has not begun.'),
  ]);
}
