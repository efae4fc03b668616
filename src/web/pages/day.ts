import { DAY, formatDay, HOUR } from '../../base/time.js';
import type { Site } from '../../config/config.js';
import type { Known } from '../../forecasting/history/known.js';
import { rawWrf } from '../../forecasting/features/indices.js';
import { hoursOfDay, localDay } from '../../forecasting/local-days.js';
import { feedsInUse, type Health } from '../../reporting/health-record.js';
import { feedWords, fixed, methodWords } from '../../reporting/words.js';
import { type DayProduct, dayProduct } from '../../store/daily.js';
import type { Db } from '../../store/database.js';
import { type ForecastRow } from '../../store/forecasts.js';
import { forecastsFor } from '../../store/revisions.js';
import { loadHistory } from '../../store/history.js';
import type { ChartSpec } from '../chart-spec.js';
import { chartHtml, emptyState, STROKES } from '../figures.js';
import { type Content, type Html, html } from '../html.js';
import { dayWords, localTime } from '../local-time.js';
import { link, nextHours, sitePage, siteUrl } from './layout.js';

type Hourly = Pick<
  ForecastRow,
  'possibleKw' | 'validTime' | 'ghi' | 'p10' | 'p90' | 'rawWrf' | 'powerKw' | 'powerP10Kw' | 'powerP90Kw'
>;

interface Day {
  readonly title: string;
  readonly site: Site;
  readonly known: Known;
  /** The daylight hours, and one on each side. */
  readonly hours: readonly number[];
  /** In order of issue. */
  readonly forecasts: readonly Hourly[];
  /** Drawn beside the hourly forecasts, where there are both. */
  readonly morning?: DayProduct;
}

function litHours(known: Known, day: string): number[] {
  const all = hoursOfDay(known.site.timezone, day);
  const lit = all.filter((hour) => [-HOUR, 0, HOUR].some((shift) => known.clearSky(hour + shift) > 0));
  return lit.length > 0 ? lit : all;
}

function dayCharts({ title, site, known, hours, forecasts, morning }: Day, now: number): { ghi: Html; power: Content } {
  const pick = (field: keyof Hourly, rows: readonly Hourly[] = forecasts): number[] =>
    hours.map((hour) => rows.findLast(({ validTime }) => validTime === hour)?.[field] ?? NaN);
  const position = (now - hours[0]) / HOUR;
  const frame = {
    xTitle: 'hour ending',
    x: hours.map(localTime(known.site.timezone).clock),
    fromZero: true,
    now: position >= 0 && position <= hours.length - 1 ? position : undefined,
  };
  const band = (low: keyof Hourly, high: keyof Hourly): ChartSpec['band'] => ({
    label: 'Likely range (p10–p90)',
    low: pick(low),
    high: pick(high),
  });
  const drawn = site.feeds.filter(({ name }) => hours.some((hour) => known.wrf(hour)?.feed === name));
  const ghi = chartHtml({
    ...frame,
    title,
    unit: 'W/m²',
    yTop: Math.max(...hours.map(known.clearSky)) * 1.1,
    band: band('p10', 'p90'),
    series: [
      { label: 'Clear sky', values: hours.map(known.clearSky), stroke: STROKES.guide },
      {
        label: `Raw ${feedWords(drawn.length > 0 ? drawn : site.feeds)}`,
        values: pick('rawWrf').map((value, i) => (Number.isNaN(value) ? rawWrf(known, hours[i]) : value)),
        stroke: STROKES.second,
      },
      { label: 'Morning outlook', values: pick('ghi', morning?.hours ?? []), stroke: STROKES.third },
      { label: 'Forecast', values: pick('ghi'), stroke: STROKES.forecast },
      { label: 'Measured', values: hours.map(known.ghi), stroke: STROKES.measured },
    ],
  });
  const isHeldBack = forecasts.some(({ possibleKw, powerKw }) => possibleKw > powerKw);
  const series = [
    { label: 'Morning outlook', values: pick('powerKw', morning?.hours ?? []), stroke: STROKES.third },
    { label: 'Possible', values: isHeldBack ? pick('possibleKw') : [], stroke: STROKES.guide },
    { label: 'Forecast', values: pick('powerKw'), stroke: STROKES.forecast },
    { label: 'Measured', values: hours.map(known.powerKw), stroke: STROKES.measured },
  ];
  const hasPower = series.some(({ values }) => values.some((value) => value > 0));
  return {
    ghi,
    power:
      hasPower &&
      chartHtml({
        ...frame,
        title: `${title}: plant power`,
        unit: 'kW',
        yTop: known.site.plant?.acKw,
        band: band('powerP10Kw', 'powerP90Kw'),
        series,
      }),
  };
}

function totalWords({ feeds }: Site, name: string, product: DayProduct | undefined, over: boolean = false): Content {
  if (!product) return false;
  const { kwhM2, energyKwh, observedKwhM2 } = product;
  if (Number.isNaN(kwhM2) && !Number.isNaN(energyKwh))
    return html`<p>${name}: <strong>${fixed(energyKwh / 1000, 1)} MWh</strong> expected${over && !Number.isNaN(product.observedEnergyKwh) && `, ${fixed(product.observedEnergyKwh / 1000, 1)} MWh measured`}</p>`;
  if (Number.isNaN(kwhM2))
    return html`<p>${name}: ${feedWords(feeds)} does not cover the whole day, so there is no total.</p>`;
  return html`<p>${name}: <strong>${fixed(kwhM2, 1)} kWh/m²</strong> expected${!Number.isNaN(energyKwh) && html` (<strong>${fixed(energyKwh / 1000, 1)} MWh</strong>)`}${
    over && !Number.isNaN(observedKwhM2) && `, ${fixed(observedKwhM2, 1)} kWh/m² measured`
  }</p>`;
}

function dayPicker(site: Site, day: string, today: string): Html {
  const shifted = (days: number): string => siteUrl(site, `?day=${formatDay(Date.parse(day) + days * DAY)}`);
  return html`<nav aria-label="Days">${link(shifted(-1), '← Day before', false)}${day < today && [link(shifted(1), 'Day after →', false), link(siteUrl(site), 'Today', false)]}
<form action="${siteUrl(site)}"><label for="day">Day</label><input id="day" name="day" type="date" value="${day}" max="${today}" required><button>Show</button></form></nav>`;
}

export async function dayPage(db: Db, health: Health, now: number, chosen?: string): Promise<string> {
  const { site, forecasts: newest } = health;
  const [today, tomorrow] = [localDay(site.timezone, now), localDay(site.timezone, now, 1)];
  const day = chosen ?? today;
  const all = hoursOfDay(site.timezone, day);
  // Two days on, it is known whether the sensor was sound.
  const asOf = Math.min(now, all[0] + 3 * DAY);
  const [history, forecasts, morning, outlook] = await Promise.all([
    loadHistory(db, site, [], { from: Math.min(all[0], now), asOf }),
    forecastsFor(db, site.id, all[0], all[all.length - 1]).then((rows) =>
      rows.filter(({ issueTime }) => issueTime <= now),
    ),
    dayProduct(db, site.id, day, now),
    day === today ? dayProduct(db, site.id, tomorrow, now) : undefined,
  ]);
  const known = history.asOf(asOf);
  const main = dayCharts(
    {
      title: day === today ? `Today, ${dayWords(day, 'd LLLL')}` : dayWords(day),
      site,
      known,
      hours: litHours(known, day),
      forecasts,
      morning,
    },
    now,
  );
  const hindsight =
    forecasts.some(({ isHindcast }) => isHindcast) &&
    html`<p class="quiet">Some of this day's forecasts were made afterwards, from what was known at the time.</p>`;

  if (day !== today) {
    const empty = forecasts.length === 0 && !all.some((hour) => known.station(hour));
    const content = empty
      ? emptyState(`There are no measurements or forecasts for ${dayWords(day)}.`)
      : html`${totalWords(site, 'Daily total', morning, true)}<div class="day">${main.ghi}${main.power}</div>${hindsight}`;
    return sitePage(health, 'Forecast', now, [dayPicker(site, day, today), content]);
  }
  const next =
    outlook &&
    dayCharts(
      {
        title: `Tomorrow, ${dayWords(tomorrow, 'd LLLL')}`,
        site,
        known,
        hours: litHours(known, tomorrow),
        forecasts: outlook.hours,
      },
      now,
    );
  const issued =
    newest.length > 0 &&
    now - newest[0].issueTime < 3 * HOUR &&
    html`<span class="quiet">issued ${localTime(site.timezone).clock(newest[0].issueTime)}: ${methodWords(newest[0].method, feedsInUse(health.feeds, now))}</span>`;
  return sitePage(
    health,
    'Forecast',
    now,
    html`<div class="day"><section class="card"><h2>Next three hours ${issued}</h2>${nextHours(health, now)}</section>
${(morning ?? outlook) && html`<section class="card"><h2>Daily totals</h2>${totalWords(site, 'Today', morning)}${totalWords(site, 'Tomorrow', outlook)}</section>`}</div>
<div class="day">${main.ghi}${next?.ghi ?? emptyState(`Tomorrow's curve is issued each morning, once there is a model and ${feedWords(site.feeds)} reaches that far.`)}</div>
${main.power && html`<div class="day">${main.power}${next?.power}</div>`}${hindsight}${dayPicker(site, day, today)}`,
  );
}
