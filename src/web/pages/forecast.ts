import { DAY } from '../../base/time.js';
import { targetsOf } from '../../forecasting/roles.js';
import type { Health } from '../../reporting/health-record.js';
import { percent } from '../../reporting/words.js';
import { sunSpans } from '../../solar/daylight.js';
import { dayProduct } from '../../store/daily.js';
import type { Db } from '../../store/database.js';
import { type Content, type Html, html } from '../html.js';
import { dayWords, localTime } from '../../reporting/local-time.js';
import { type SiteCurve, loadCurve, presentOf } from '../readings/curve.js';
import { calendarAt, type LocalDay, dayOn, hasSunSet } from '../readings/days.js';
import { energyOver } from '../readings/energy.js';
import { loadTimeline, type SiteTimeline, type TimelineView } from '../readings/timeline.js';
import { amountIn, unitsOf } from '../units.js';
import { sitePage } from './layout.js';
import { nextHours } from './parts/next-hours.js';
import { bar, caution, energyCautions, energyFigure, bigNumber, tile } from './parts/tiles.js';
import { timelineFigure } from './parts/timeline-chart.js';

/** Further off than this, the next sunrise is not looked for. */
const LONGEST_NIGHT = 2 * DAY;

const isMetered = ({ site, target }: SiteCurve): boolean => targetsOf(site).includes(target);

function nightTile({ site }: SiteCurve, now: number): Html {
  const sunrise = sunSpans(site, { from: now, to: now + LONGEST_NIGHT }).at(0)?.from;
  const words = sunrise === undefined ? 'The sun stays down.' : `Sunrise at ${localTime(site.timezone).clock(sunrise)}`;
  return tile('now', 'Now', '', html`<p class="figure"><b>Night</b></p><p>${words}</p>`);
}

function nowTile(curve: SiteCurve, { points }: SiteTimeline, now: number): Html {
  const { site, target } = curve;
  const { time, value, origin } = presentOf(curve, now);
  if (origin === 'dark') return nightTile(curve, now);
  const { rate } = unitsOf(site, target);
  const { span, moment } = localTime(site.timezone);
  const last = points.findLast(({ measured }) => !Number.isNaN(measured));
  const lastWords =
    origin !== 'measured' &&
    last &&
    html`<p class="quiet">Last measured: ${amountIn(rate, last.measured)}, until ${moment(last.time, now)}</p>`;
  if (origin === 'missing')
    return tile('now', 'Now', '', [
      bigNumber(rate, NaN),
      caution('No fresh measurement, and no current forecast.'),
      lastWords,
    ]);
  const capacity = target === 'power' && site.plant?.acKw;
  const state = points.find((point) => point.time === time)?.plantState;
  const word = origin === 'measured' ? origin : 'expected';
  return tile('now', 'Now', span(time, site.step), [
    bigNumber(rate, value),
    capacity && bar(capacity, { [word]: value }),
    html`<p>${word}${capacity && `, ${percent(value / capacity)} of capacity`}</p>`,
    state && caution(state === 'down' ? 'The plant is down.' : 'A planned limit is in force.'),
    lastWords,
  ]);
}

function dayTile(curve: SiteCurve, day: LocalDay, title: string, now: number, more: Content = false): Html {
  const energy = energyOver(curve, day, now);
  const cautions = energyCautions(energy, isMetered(curve));
  if (!curve.isCurrent && energy.expected > 0) cautions.push('No forecast is current: this rests on the last outlook.');
  return tile(title.toLowerCase(), title, dayWords(day.date, 'ccc d LLLL'), [
    energyFigure(energy, unitsOf(curve.site, curve.target).energy),
    energy.estimated > 0 && !isMetered(curve) && html`<p class="quiet">The plant has no meter.</p>`,
    cautions.map(caution),
    more,
  ]);
}

async function presentPage(db: Db, health: Health, view: TimelineView, now: number): Promise<Content> {
  const { site } = health;
  const calendar = calendarAt(now);
  const [yesterday, today, tomorrow] = [-1, 0, 1].map((shift) => calendar(site.timezone, shift));
  const [curve, timeline] = await Promise.all([
    loadCurve(db, { site, target: view.target, from: yesterday.from, to: tomorrow.to }, health.ownIssue, now),
    loadTimeline(db, site, view, now),
  ]);
  const isEvening = hasSunSet([site], today, now);
  const coming = isEvening ? { day: tomorrow, title: 'Tomorrow' } : { day: today, title: 'Today' };
  const issueTime = timeline.outlook.at(0)?.issueTime;
  const origin =
    issueTime !== undefined && html`<p class="quiet">Outlook of ${localTime(site.timezone).moment(issueTime, now)}</p>`;
  const present = nowTile(curve, timeline, now);
  const ofYesterday = dayTile(curve, yesterday, 'Yesterday', now);
  const ofToday = dayTile(curve, today, 'Today', now);
  const ofTomorrow = dayTile(curve, tomorrow, 'Tomorrow', now, origin);
  let tiles = [present, ofToday, ofTomorrow, ofYesterday];
  if (isEvening) tiles = [ofTomorrow, ofToday, ofYesterday, present];
  else if (presentOf(curve, now).origin === 'dark') tiles = [ofToday, ofTomorrow, ofYesterday, present];
  return [
    html`<div class="tiles">${tiles}</div>`,
    nextHours(health, timeline, coming, now),
    timelineFigure(timeline, coming.day, now),
  ];
}

/** What the daily product of that morning made of the day. */
async function morningTile(db: Db, { site, target }: SiteCurve, date: string, now: number): Promise<Content> {
  const product = await dayProduct(db, site.id, date, now);
  if (!product) return false;
  const { energy } = unitsOf(site, target);
  const total = target === 'power' ? product.energyKwh : product.kwhM2 * energy.size;
  const issued = `as of ${localTime(site.timezone).dayAndClock(product.issueTime)}`;
  return !Number.isNaN(total) && tile('morning', 'Morning outlook', issued, bigNumber(energy, total));
}

async function pastPage(db: Db, health: Health, view: TimelineView, date: string, now: number): Promise<Content> {
  const { site } = health;
  const day = dayOn(site.timezone, date);
  const timeline = await loadTimeline(db, site, view, now);
  const { step } = timeline;
  const curve = await loadCurve(
    db,
    { ...day, target: view.target, site: { ...site, step } },
    step === site.step ? health.ownIssue : undefined,
    now,
  );
  const hasAny = curve.origins.some((origin) => origin !== 'missing' && origin !== 'dark');
  return [
    html`<h2>${dayWords(date)}</h2>`,
    hasAny &&
      html`<div class="tiles">${dayTile(curve, day, 'Energy', now)}${await morningTile(db, curve, date, now)}</div>`,
    timelineFigure(timeline, day, now),
  ];
}

export async function forecastPage(db: Db, health: Health, view: TimelineView, now: number): Promise<string> {
  const content =
    view.date === undefined ? presentPage(db, health, view, now) : pastPage(db, health, view, view.date, now);
  return sitePage(health, 'Forecast', now, await content);
}
