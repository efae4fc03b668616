import { groupBy, unique } from '../../base/collections.js';
import { range, sum } from '../../base/numbers.js';
import { DAY, formatDay, HOUR, timesBetween } from '../../base/time.js';
import { isScored, type Scores, scoresByHorizon, scoresOf, type Verified } from '../../forecasting/scoring/scores.js';
import type { Site } from '../../config/config.js';
import { powerScoresBy } from '../../forecasting/scoring/power-scores.js';
import { powerScoresTable } from '../../reporting/power-tables.js';
import type { Health } from '../../reporting/health-record.js';
import { horizonWord, scoresTable } from '../../reporting/result-tables.js';
import { LEAST_SKILL_HOURS, shownScores, showsSkill } from '../../reporting/shown-scores.js';
import type { Db } from '../../store/database.js';
import { verifiedForecasts } from '../../store/forecasts.js';
import { verifiedPower } from '../../store/steps.js';
import type { Series } from '../chart-spec.js';
import { chartHtml, emptyState, strokeNumber, STROKES, tableHtml } from '../figures.js';
import { type Content, type Html, html } from '../html.js';
import { dayWords, localTime } from '../local-time.js';
import { link, sitePage, siteUrl } from './layout.js';

const WINDOW_DAYS = 7;
const MOST_POINTS = 100;
const MOST_DOTS = 1200;

function scatter(rows: readonly Verified[]): Html {
  const some = rows
    .filter((_, i) => i % Math.ceil(rows.length / MOST_DOTS) === 0)
    .sort((a, b) => a.observed - b.observed);
  const x = some.map(({ observed }) => Math.round(observed));
  const series = [
    { label: 'One hour', values: some.map(({ ghi }) => ghi), stroke: STROKES.dots },
    { label: 'Perfect', values: x, stroke: { colour: 'ink', width: 1 } },
  ];
  return chartHtml({
    title: `Forecast against measured, ${horizonWord(rows[0])}`,
    unit: 'W/m²',
    xTitle: 'measured',
    x,
    series,
    fromZero: true,
  });
}

/** The charts of the skill page and of a backtest's report. There must be a scored row. */
export function skillCharts(all: readonly Verified[], timezone: string): Html {
  const { dayOfHour, clock } = localTime(timezone);
  const rows = all.filter(isScored);
  const horizons = [...groupBy(rows, ({ horizon }) => horizon)].sort(([a], [b]) => a - b).map(([, some]) => some);
  const lines = (scores: readonly Scores[][], value: (each: Scores) => number): Series[] =>
    scores.map((some, i) => ({ label: horizonWord(horizons[i][0]), values: some.map(value), stroke: strokeNumber(i) }));

  const days = unique(rows.map(({ validTime }) => dayOfHour(validTime))).sort();
  const calendar = timesBetween(Date.parse(days[0]), Date.parse(days[days.length - 1]), DAY).map(formatDay);
  // Long periods show every few days, ending on the last.
  const stride = Math.ceil(calendar.length / MOST_POINTS);
  const shown = range(calendar.length).filter((i) => (calendar.length - 1 - i) % stride === 0);
  const labels = shown.map((i) => dayWords(calendar[i], 'd LLL'));
  const rolling = horizons.map((some) => {
    const byDay = groupBy(some, ({ validTime }) => dayOfHour(validTime));
    return shown.map((i) =>
      shownScores(
        scoresOf(calendar.slice(Math.max(0, i + 1 - WINDOW_DAYS), i + 1).flatMap((day) => byDay.get(day) ?? [])),
      ),
    );
  });
  const overTime = (title: string, value: (each: Scores) => number, ...more: Series[]): Html =>
    chartHtml({
      title,
      unit: '%',
      xTitle: `${WINDOW_DAYS} days ending`,
      x: labels,
      series: [...lines(rolling, (each) => 100 * value(each)), ...more],
    });
  const level = (label: string, value: number): Series => ({
    label,
    values: shown.map(() => value),
    stroke: STROKES.guide,
  });

  const errorBy = (title: string, xTitle: string, keyOf: (validTime: number) => string): Html => {
    const x = unique(rows.map(({ validTime }) => keyOf(validTime))).sort();
    const scores = horizons
      .map((some) => groupBy(some, ({ validTime }) => keyOf(validTime)))
      .map((groups) => x.map((key) => scoresOf(groups.get(key) ?? [])));
    const series = lines(scores, ({ rmse }) => rmse);
    if (x.length < 2) return emptyState(`${title}: so far there is only ${x[0]}, whose errors are in the table above.`);
    return chartHtml({ title, unit: 'RMSE, W/m²', xTitle, x, series, fromZero: true });
  };

  return html`<p class="quiet">Skill is the share of a reference's error that the forecast removes; above zero, the forecast is better. Persistence repeats the last hour. Smart persistence repeats its clearness, and is much harder to beat.</p>
<div class="grid">${[
    overTime('Skill against smart persistence', (each) => each.skillSmartPersistence, level('No better', 0)),
    overTime('Skill against persistence', (each) => each.skillPersistence, level('No better', 0)),
    overTime('Measurements inside p10–p90', ({ coverage }) => coverage, level('Aim', 80)),
    errorBy('Error by hour of day', `hour ending, ${timezone}`, clock),
    errorBy('Error by month', 'month', (time) => dayOfHour(time).slice(0, 7)),
    horizons.map(scatter),
  ]}</div>`;
}

const hasSkill = (rows: readonly Verified[]): boolean => scoresByHorizon(rows).some(showsSkill);

const tableFor = (title: string, rows: readonly Verified[]): Html =>
  tableHtml(scoresTable(title, scoresByHorizon(rows).map(shownScores)));

function liveSection(rows: readonly Verified[], days: number, timezone: string): Content {
  if (hasSkill(rows)) return [tableFor(`Live forecasts of the last ${days} days`, rows), skillCharts(rows, timezone)];
  const hours = Math.max(0, ...scoresByHorizon(rows).map(({ n }) => n));
  return emptyState(
    `Scores appear once ${LEAST_SKILL_HOURS} daylight hours of live forecasts have their measurements. The last ${days} days have ${hours}.`,
  );
}

/** Never mixed with live forecasts. They get the charts only while those are too few for their own. */
function hindcastSection(rows: readonly Verified[], days: number, timezone: string, charted: boolean): Content {
  if (!hasSkill(rows)) return false;
  return [
    html`<div><h2>Hindcasts</h2><p class="quiet">These were made afterwards, from what was known at the time. They were never issued, and do not count towards live skill.</p></div>`,
    tableFor(`Hindcasts of the last ${days} days`, rows),
    charted && skillCharts(rows, timezone),
  ];
}

/** For a site that has only a meter. */
async function powerSection(db: Db, { id, plant, longitude }: Site, now: number, days: number): Promise<Content> {
  if (!plant) return false;
  const { tolerance } = plant;
  const tables: Html[] = [];
  for (const isHindcast of [false, true]) {
    const rows = await verifiedPower(db, id, { from: now - days * DAY, to: now, isHindcast, leadMinutes: 60 });
    const title = `Power an hour ahead, ${isHindcast ? 'hindcasts' : 'live forecasts'} of the last ${days} days`;
    const enough = sum(rows.map(({ step }) => step / HOUR)) >= LEAST_SKILL_HOURS;
    if (enough)
      tables.push(tableHtml(powerScoresTable(title, powerScoresBy('month', rows, longitude, tolerance), tolerance)));
  }
  return tables.length > 0
    ? tables
    : emptyState(`Scores appear once ${LEAST_SKILL_HOURS} daylight hours of forecasts have their measurements.`);
}

export async function skillPage(db: Db, health: Health, now: number, days: number): Promise<string> {
  const { site } = health;
  const live = await verifiedForecasts(db, site.id, now - days * DAY, now);
  const hindcasts = await verifiedForecasts(db, site.id, now - days * DAY, now, true);
  const periods = html`<nav aria-label="Period">${[14, 90, 365].map((each) => link(siteUrl(site, `/skill?days=${each}`), `${each} days`, each === days))}</nav>`;
  return sitePage(health, 'Skill', now, [
    periods,
    site.measuresGhi && liveSection(live, days, site.timezone),
    !site.measuresGhi && (await powerSection(db, site, now, days)),
    hindcastSection(hindcasts, days, site.timezone, !hasSkill(live)),
  ]);
}
