import { formatDuration } from '../../base/time.js';
import { localDay } from '../../forecasting/local-days.js';
import type { Health } from '../../reporting/health-record.js';
import { dayWords, localTime } from '../../reporting/local-time.js';
import { tableOf } from '../../reporting/text-table.js';
import { percent } from '../../reporting/words.js';
import { largestAcKw } from '../../solar/plant-changes.js';
import type { Db } from '../../store/database.js';
import { type Content, type Html, html } from '../html.js';
import { shiftDate } from '../../readings/days.js';
import { issuedWords, type Lead, leadKey, leadsOf } from '../../readings/leads.js';
import {
  type Balance,
  daysOfMonth,
  type EnergySum,
  loadMonth,
  LONGEST_MONTH,
  type MonthReport,
} from '../../readings/month.js';
import { counted, type DisplayUnit, numberIn, powerWords, unitsOf } from '../units.js';
import { sitePage } from './layout.js';
import { choices, leadChoices } from './parts/controls.js';
import { dailyBars } from './parts/daily-bars.js';
import { emptyState } from './parts/notices.js';
import { leadScoresTable, stepWords } from './parts/power-skill.js';
import { tableHtml } from './parts/table.js';
import { bigNumber, tile } from './parts/tiles.js';
import { siteUrl } from './parts/urls.js';

const PARTIAL = '*';

const PERCENT: DisplayUnit = { name: '%', size: 0.01, digits: 0 };

/** Errors of power are shares of the capacity, as a grid operator counts them. */
function errorUnit({ site, target }: MonthReport): DisplayUnit {
  if (target === 'power') return { ...PERCENT, name: '% of capacity', digits: 1 };
  return unitsOf(site, target).rate;
}

function summary(month: MonthReport, lead: Lead): Html {
  const { site, whole, target } = month;
  const { energy } = unitsOf(site, target);
  const error = errorUnit(month);
  const ofSum = ({ value, isWhole }: EnergySum, lacking: string): Content => [
    bigNumber(energy, value, !isWhole),
    !isWhole && html`<p class="quiet">Part ${lacking}.</p>`,
  ];
  const coverage = html`<p class="quiet">${whole.scored} of ${counted(whole.periods, 'period')} scored</p>`;
  return html`<div class="tiles">${[
    tile('measured', 'Measured', '', ofSum(whole.measured, 'is unmeasured')),
    tile('forecast', 'Forecast', issuedWords(lead), ofSum(whole.forecast, 'has no forecast')),
    tile('error', 'Mean error', 'MAE', [bigNumber(error, whole.mae), coverage]),
    site.plant &&
      target === 'power' &&
      tile('met', 'Periods met', '', [
        bigNumber(PERCENT, whole.withinTolerance),
        html`<p class="quiet">within ${percent(site.plant.tolerance)} of capacity</p>`,
      ]),
  ]}</div>`;
}

function daysTable(month: MonthReport, lead: Lead): Html {
  const { energy } = unitsOf(month.site, month.target);
  const error = errorUnit(month);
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
    bias: ({ mbe }) => numberIn(error, mbe),
  };
  if (month.target === 'power') columns.met = ({ withinTolerance }) => percent(withinTolerance);
  return html`<div class="days">${tableHtml(tableOf(`Day by day, as issued ${issuedWords(lead)} (errors in ${error.name})`, rows, columns))}</div>`;
}

function outagesTable({ site, outages }: MonthReport): Content {
  const { plant, timezone } = site;
  if (!plant || outages.length === 0) return false;
  const { dayAndClock } = localTime(timezone);
  return tableHtml(
    tableOf('Outages and limits', outages, {
      from: ({ from }) => dayAndClock(from),
      to: ({ to }) => dayAndClock(to),
      length: ({ from, to }) => formatDuration(to - from),
      kind: ({ kind, availableKw }) =>
        kind === 'down' ? 'found down' : `planned limit of ${powerWords(largestAcKw(plant), availableKw)}`,
    }),
  );
}

function notes({ site, steps, hindcasts, target }: MonthReport): Html {
  const lines = [
    `A period is ${steps.map((step) => formatDuration(step)).join(' or ')} long. It is scored if it is in daylight and has both a trusted measurement and a live forecast, as first issued.`,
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
  const { plant } = site;
  return [
    summary(month, lead),
    dailyBars(month, unitsOf(site, month.target).energy),
    daysTable(month, lead),
    notes(month),
    month.power.map(
      ({ step, live }) =>
        plant && live.length > 0 && leadScoresTable(`By lead${stepWords(step, month.steps)}`, step, plant, live),
    ),
    outagesTable(month),
  ];
}

/** `chosen` is YYYY-MM, by default the current month. */
export async function monthPage(db: Db, health: Health, now: number, lead: Lead, chosen?: string): Promise<string> {
  const { site } = health;
  const current = localDay(site.timezone, now).slice(0, 7);
  const name = chosen ?? current;
  const days = daysOfMonth(site.timezone, name, now);
  const month = days.length > 0 ? await loadMonth(db, site, days, lead, now) : undefined;
  const reportUrl = (each: string, at: Lead): string => siteUrl(site, '/report', { month: each, lead: leadKey(at) });
  const months = [-1, 0, LONGEST_MONTH]
    .map((shift) => shiftDate(`${name}-01`, shift).slice(0, 7))
    .filter((each) => each <= current || each === name)
    .map((each) => ({ url: reportUrl(each, lead), label: dayWords(each, 'LLL yyyy'), isCurrent: each === name }));
  const leads = leadChoices('Lead', leadsOf(site, month?.steps ?? [site.step]), lead, (each) => reportUrl(name, each));
  return sitePage(health, 'Report', now, [
    html`<div class="tools">${choices('Month', months)}${leads}<button type="button" data-print>Print</button></div>`,
    html`<h2 class="report">Forecast report for ${dayWords(name, 'LLLL yyyy')} ${month && !month.isOver && html`<span class="quiet">so far: the month is not over</span>`}</h2>`,
    month ? reportOf(month, lead) : emptyState('This month has not begun.'),
  ]);
}
