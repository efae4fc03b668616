import type { Site } from '../../../config/config.js';
import { percent } from '../../../reporting/words.js';
import type { BandRow } from '../../../store/portfolio-bands.js';
import { chartHtml, emptyState, STROKES } from './figures.js';
import { type Content, type Html, html } from '../../html.js';
import { dayWords } from '../../../reporting/local-time.js';
import type { DayTotal, PresentTotal, PortfolioReading } from '../../readings/portfolio.js';
import { amountIn, counted, powerUnits } from '../../units.js';
import { urlOf } from '../layout.js';
import { numberCell, curveCell, energyCell } from './site-table.js';
import { smallCurve } from './small-curve.js';
import { bar, caution, energyFigure, bigNumber, tile } from './tiles.js';
import { LEAST_TOP, timeFrame } from './time-frame.js';

const MOST_NAMED = 3;

function named(sites: readonly Site[]): string {
  const names = sites.slice(0, MOST_NAMED).map(({ name }) => name);
  return names.join(', ') + (sites.length > MOST_NAMED ? ` and ${sites.length - MOST_NAMED} more` : '');
}

const partialWords = (missing: readonly Site[], { rows }: PortfolioReading): Content =>
  missing.length > 0 &&
  caution(`Partial: it lacks values from ${missing.length} of ${counted(rows.length, 'plant')} (${named(missing)}).`);

const isNight = ({ origins, missing }: PresentTotal): boolean =>
  missing.length === 0 && [...origins].every((origin) => origin === 'dark');

const originWords = ({ origins }: PresentTotal): string =>
  (['measured', 'expected'] as const).filter((origin) => origins.has(origin)).join(' and ');

function presentTile(total: PortfolioReading): Html {
  const { present, portfolio } = total;
  const { value, missing, origins } = present;
  const { capacityKw } = portfolio;
  if (isNight(present)) return tile('now', 'Now', '', html`<p class="figure"><b>Night</b></p>`);
  return tile('now', 'Now', '', [
    bigNumber(powerUnits(capacityKw).rate, value, missing.length > 0),
    !Number.isNaN(value) && bar(capacityKw, { [origins.has('expected') ? 'expected' : 'measured']: value }),
    missing.length === 0 && html`<p>${originWords(present)}, ${percent(value / capacityKw)} of capacity</p>`,
    partialWords(missing, total),
  ]);
}

function dayTile(total: PortfolioReading, { day, energy, missing, estimated }: DayTotal, title: string): Html {
  const overdue = total.rows.filter(({ curve }) => !curve.isCurrent).map(({ site }) => site);
  const resting = overdue.filter((site) => energy.expected > 0 && !missing.includes(site));
  return tile(title.toLowerCase(), title, dayWords(day.date, 'ccc d LLLL'), [
    energyFigure(energy, powerUnits(total.portfolio.capacityKw).energy),
    partialWords(missing, total),
    estimated.length > 0 && html`<p class="quiet">The forecast stands in where unmeasured: ${named(estimated)}.</p>`,
    resting.length > 0 && caution(`No current forecast, only the last outlook: ${named(resting)}.`),
  ]);
}

const EXPECTED = { label: 'Expected', stroke: STROKES.forecast };
const OLD = { label: 'Old forecast', stroke: STROKES.old };
const isOld = ({ rows }: PortfolioReading): boolean => rows.every(({ curve }) => !curve.isCurrent);

/** A sum that lacks a member has a line of its own. */
function totalChart(total: PortfolioReading, band: readonly (BandRow | undefined)[], now: number): Html {
  const { portfolio, curve, today, tomorrow, isEvening } = total;
  const { ends, values, measured, missing, unmeasured } = curve;
  if (missing.some((count) => count > 0) && !values.some((value) => value > 0))
    return emptyState('No plant has a measurement or a current forecast for today or tomorrow.');
  const { step, timezone, capacityKw } = portfolio;
  const first = { wide: { from: today.day.from, to: tomorrow.day.to }, narrow: isEvening ? tomorrow.day : today.day };
  const { spec, scaled } = timeFrame({ ends, step, timezone }, powerUnits(capacityKw).rate, first, now);
  const where = (isWanted: (i: number) => boolean): number[] =>
    values.map((value, i) => (isWanted(i) ? scaled(value) : NaN));
  const isMeasured = (i: number): boolean => ends[i] <= now && missing[i] + unmeasured[i] === 0;
  const noteAt = (end: number, i: number): string => {
    if (missing[i] > 0) return `lacks ${counted(missing[i], 'plant')}`;
    return end <= now && unmeasured[i] > 0 ? `${counted(unmeasured[i], 'plant')} unmeasured` : '';
  };
  return chartHtml({
    ...spec,
    title: 'Total power',
    yTop: scaled(LEAST_TOP * capacityKw),
    series: [
      { label: 'Measured', values: where(isMeasured), stroke: STROKES.measured },
      {
        label: 'Measured at only some plants',
        values: measured.map((value, i) => (ends[i] <= now && !isMeasured(i) && value > 0 ? scaled(value) : NaN)),
        stroke: STROKES.partlyMeasured,
      },
      { ...(isOld(total) ? OLD : EXPECTED), values: where((i) => missing[i] === 0 && !isMeasured(i)) },
      { label: 'Partial sum', values: where((i) => missing[i] > 0), stroke: STROKES.second },
    ],
    band: {
      label: 'Likely range (p10–p90)',
      low: band.map((row) => scaled(row?.powerP10Kw ?? NaN)),
      high: band.map((row) => scaled(row?.powerP90Kw ?? NaN)),
    },
    notes: ends.map(noteAt),
  });
}

const aboutWords = ({ portfolio: { members, capacityKw, generated } }: PortfolioReading): string =>
  `${counted(members.length, 'plant')}, ${amountIn(powerUnits(capacityKw).rate, capacityKw)}${generated ? ' · generated' : ''}`;

export function totalSection(total: PortfolioReading, band: readonly (BandRow | undefined)[], now: number): Html {
  const present = presentTile(total);
  const today = dayTile(total, total.today, 'Today');
  const tomorrow = dayTile(total, total.tomorrow, 'Tomorrow');
  let tiles = [present, today, tomorrow];
  if (total.isEvening) tiles = [tomorrow, today, present];
  else if (isNight(total.present)) tiles = [today, tomorrow, present];
  return html`<h2 id="total">${total.portfolio.name} <span class="quiet">${aboutWords(total)}</span></h2>
<div class="total"><div class="tiles">${tiles}</div>${totalChart(total, band, now)}</div>`;
}

function portfolioRow(total: PortfolioReading, isShown: boolean, now: number): Html {
  const { portfolio, present, today, tomorrow, isEvening, curve, rows } = total;
  const { rate, energy } = powerUnits(portfolio.capacityKw);
  const { from, to } = (isEvening ? tomorrow : today).day;
  const marks = curve.ends.flatMap((end, i) => {
    const mark = {
      value: curve.missing[i] > 0 ? NaN : curve.values[i],
      isMeasured: end <= now && curve.unmeasured[i] === 0,
    };
    return end > from && end <= to ? [mark] : [];
  });
  let presentCell = numberCell('Now', amountIn(rate, present.value), originWords(present));
  if (isNight(present)) presentCell = numberCell('Now', 'night');
  else if (present.missing.length > 0 && !Number.isNaN(present.value))
    presentCell = numberCell('Now', `≥ ${amountIn(rate, present.value)}`, html`<span class="caution">partial</span>`);
  const ailing = rows.filter(({ health }) => health.problems.length > 0).length;
  const state =
    ailing > 0
      ? html`<span class="pill ailing">⚠ ${ailing} ailing</span>`
      : html`<span class="pill healthy">✓ None ailing</span>`;
  return html`<tr><th scope="row"><a href="${urlOf('/', { portfolio: portfolio.id })}" ${isShown && html`aria-current="true"`}>${portfolio.name}</a><small>${aboutWords(total)}</small></th>${[
    curveCell(smallCurve(marks, portfolio.capacityKw, isOld(total)), isEvening),
    presentCell,
    energyCell('Today', today.energy, energy, isOld(total)),
    energyCell('Tomorrow', tomorrow.energy, energy, isOld(total)),
  ]}<td class="state">${state}</td></tr>`;
}

export const portfolioTable = (totals: readonly PortfolioReading[], shown: PortfolioReading, now: number): Html =>
  html`<section class="card" id="portfolios"><h2>Portfolios</h2><table class="sites" aria-label="Portfolios">
<thead><tr><th scope="col">Portfolio</th><th scope="col" class="day">Curve</th>${['Now', 'Today', 'Tomorrow'].map((title) => html`<th scope="col" class="number">${title}</th>`)}<th scope="col">Health</th></tr></thead>
<tbody>${totals.map((total) => portfolioRow(total, total === shown, now))}</tbody></table></section>`;
