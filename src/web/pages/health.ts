import { staleFeeds } from '../../../pipelines/feed-health.js';
import { DAY, formatDuration, SECOND } from '../../base/time.js';
import { feedTitle } from '../../config/nwp.js';
import { stepsOf } from '../../forecasting/roles.js';
import { type Health, unfinishedArchives } from '../../reporting/health-record.js';
import { isCurrentIssue } from '../../reporting/is-current.js';
import { tableOf } from '../../reporting/text-table.js';
import { type Flag, FLAGS } from '../../stations/flags.js';
import { type RaisedAlert, recentAlerts } from '../../store/alert-history.js';
import type { Db } from '../../store/database.js';
import { loadHours } from '../../store/hours.js';
import { fileProblems } from '../../store/source-files.js';
import { latestRuns, type StageRun } from '../../store/stage-runs.js';
import { loadWarnings } from '../../store/warnings.js';
import { emptyState, tableHtml } from './parts/figures.js';
import { type Content, type Html, html } from '../html.js';
import { type LocalTime, localTime } from '../../reporting/local-time.js';
import { sitePage } from './layout.js';

const CHECKED_DAYS = 30;
const MOST_LINES = 10;
const MOST_ALERTS = 20;
const RUNS_OF_A_STAGE = 3;

const FLAG_WORDS: Readonly<Record<Flag, string>> = {
  impossible: 'Physically impossible',
  extremely_rare: 'Extremely rare',
  frozen: 'Frozen sensor',
  dead: 'No light by day',
  night_offset: 'Offset at night',
  power_impossible: 'Impossible power',
  power_frozen: 'Frozen meter',
  plant_down: 'Plant down',
  source_flag: "Flagged by the station's own file",
};

function feedTiles(
  { site, feeds, measuredTime, forecasts, ownIssue, problems }: Health,
  time: LocalTime,
  now: number,
): Html {
  const tile = (title: string, isLate: boolean, newest: number | null | undefined, words: readonly string[]): Html => {
    const state = isLate
      ? html`<span class="pill ailing">⚠ Late</span>`
      : html`<span class="pill healthy">✓ On time</span>`;
    const age =
      typeof newest === 'number'
        ? html`<p class="figure small"><b>${formatDuration(now - newest)}</b> old</p>${words.map((each) => html`<p>${each}</p>`)}`
        : html`<p>Nothing has arrived.</p>`;
    return html`<section class="card tile"><h2>${title} ${state}</h2>${age}</section>`;
  };
  const when = (moment: number | null | undefined): string =>
    typeof moment === 'number' ? time.dayAndClock(moment) : '';
  const isStationLate = problems.some(({ kind }) => kind === 'stale_station');
  const weather = feeds.map((each) =>
    tile(feedTitle(each.feed), staleFeeds([each], now).length > 0, each.initTime, [
      `The newest run started ${when(each.initTime)}, and the feed reaches ${when(each.endTime)}.`,
      ...unfinishedArchives([each]),
    ]),
  );
  const issues = stepsOf(site).map((step) => {
    const newest = step === site.step ? ownIssue : forecasts.at(0);
    return tile(
      `Forecast every ${formatDuration(step)}`,
      !isCurrentIssue(newest?.issueTime, step, now),
      newest?.issueTime,
      [`The newest was issued ${when(newest?.issueTime)}.`],
    );
  });
  const station = tile('Station', isStationLate, measuredTime, [`The last trusted hour ended ${when(measuredTime)}.`]);
  return html`<div class="tiles feeds">${station}${weather}${issues}</div>`;
}

function listCard(title: string, lines: readonly string[], calm: string): Html {
  const rest =
    lines.length > MOST_LINES &&
    html`<li>and ${lines.length - MOST_LINES} more; see <code>reefcast status --json</code></li>`;
  const list = html`<ul>${lines.slice(0, MOST_LINES).map((line) => html`<li>${line}</li>`)}${rest}</ul>`;
  return html`<section class="card"><h2>${title}</h2>${lines.length > 0 ? list : html`<p>${calm}</p>`}</section>`;
}

async function checks(db: Db, siteId: string, { dayAndClock }: LocalTime, now: number): Promise<Html> {
  const hours = await loadHours(db, siteId, now - CHECKED_DAYS * DAY, now);
  const span = `the last ${CHECKED_DAYS} days' ${hours.length} hours`;
  const flagged = (Object.keys(FLAGS) as Flag[]).flatMap((flag) => {
    const count = hours.filter(({ flags }) => flags & FLAGS[flag]).length;
    return count > 0 ? [`${FLAG_WORDS[flag]}: ${count} of ${span}`] : [];
  });
  const calm =
    hours.length > 0
      ? `✓ None of ${span} is flagged.`
      : `There are no measurements from the last ${CHECKED_DAYS} days to check.`;
  const warnings = ((await loadWarnings(db, [siteId], now)).get(siteId) ?? [])
    .toReversed()
    .map(({ from, to, message }) => `${dayAndClock(from)} to ${dayAndClock(to)}: ${message}`);
  const files = (await fileProblems(db, [siteId])).map(({ name, problem }) => `${name}: ${problem}`);
  return html`<div class="grid">${[
    listCard('Quality control', flagged, calm),
    listCard('Sensor warnings', warnings, '✓ There are none.'),
    listCard('File errors', files, '✓ There are none.'),
  ]}</div>`;
}

function deliveryOf({ delivered, abandonedAt, attempts, error }: RaisedAlert): string {
  if (delivered) return '';
  const fate = abandonedAt === null ? 'Not delivered yet' : 'Never delivered';
  return error === null ? ` ${fate}.` : ` ${fate}; try ${attempts} failed: ${error}`;
}

function alertsTable(alerts: readonly RaisedAlert[], { dayAndClock }: LocalTime): Html {
  if (alerts.length === 0) return listCard('Alerts', [], '✓ None has been raised.');
  return tableHtml(
    tableOf('Alerts', alerts, {
      raised: ({ raisedAt }) => dayAndClock(raisedAt),
      kind: ({ kind }) => kind,
      state: ({ state }) => state,
      message: (alert) => alert.message + deliveryOf(alert),
    }),
  );
}

function tookWords({ durationMs }: StageRun): string {
  if (durationMs === null) return '–';
  return durationMs < SECOND ? `${durationMs} ms` : formatDuration(durationMs);
}

function runsTable(runs: readonly StageRun[], { dayAndClock }: LocalTime): Content {
  if (runs.length === 0) return emptyState('No stage has run yet. Start the service with "reefcast run".');
  return tableHtml(
    tableOf('Recent stage runs', runs, {
      stage: ({ stage }) => stage,
      started: ({ startedAt }) => dayAndClock(startedAt),
      took: tookWords,
      outcome: ({ outcome }) => (outcome === 'failed' || outcome === 'interrupted' ? `⚠ ${outcome}` : outcome),
      detail: ({ error, summary }) => error ?? summary ?? '',
    }),
  );
}

export async function healthPage(db: Db, health: Health, now: number): Promise<string> {
  const { id, timezone } = health.site;
  const time = localTime(timezone);
  return sitePage(health, 'Health', now, [
    feedTiles(health, time, now),
    await checks(db, id, time, now),
    alertsTable(await recentAlerts(db, id, now, MOST_ALERTS), time),
    runsTable(await latestRuns(db, [id], { count: RUNS_OF_A_STAGE }), time),
  ]);
}
