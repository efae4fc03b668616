import { chunks, unique } from '../../base/collections.js';
import { sum } from '../../base/numbers.js';
import { DAY, formatDuration, MINUTE } from '../../base/time.js';
import type { Site } from '../../config/config.js';
import { LEAST_DAYS } from '../../forecasting/training/examples.js';
import type { FeatureSet } from '../../forecasting/training/selection.js';
import { isHourlyGhi, type Role, rolesOf } from '../../forecasting/roles.js';
import { featureNamed } from '../../forecasting/features/situation.js';
import type { Health } from '../../reporting/health-record.js';
import { tableOf } from '../../reporting/text-table.js';
import { decisionsTable } from '../../reporting/result-tables.js';
import { feedWords, fixed, namingFeeds, roleWords, unitWords } from '../../reporting/words.js';
import { type Flag, FLAGS } from '../../stations/flags.js';
import type { Db } from '../../store/database.js';
import { newestSet, setById } from '../../store/feature-sets.js';
import { loadHours } from '../../store/hours.js';
import { loadWarnings } from '../../store/warnings.js';
import { currentModel, recentDecisions } from '../../store/models.js';
import { fileProblems } from '../../store/source-files.js';
import { latestRuns } from '../../store/stage-runs.js';
import { chartHtml, emptyState, strokeNumber, STROKES, tableHtml } from '../figures.js';
import { type Content, type Html, html } from '../html.js';
import { type LocalTime, localTime } from '../local-time.js';
import { link, sitePage, siteUrl } from './layout.js';

export function roleKey(role: Role): string {
  const key = `${role.inputs}-${role.horizon}`;
  return isHourlyGhi(role) ? key : `${role.target}-${role.step / MINUTE}-${key}`;
}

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

/** A feature of one feed among several says which itself. */
function meaningOf(name: string, feeds: Site['feeds']): string {
  const { meaning } = featureNamed(name);
  return feeds.length > 1 ? meaning.replace(/\bWRF's/, "the weather model's") : namingFeeds(meaning, feeds);
}

function featureList({ feeds }: Site, { features, importance, target }: FeatureSet): Html {
  const ranked = features.map((name, i) => ({ name, rise: importance[i] })).sort((a, b) => b.rise - a.rise);
  const rows = ranked.map(
    ({ name, rise }) =>
      html`<tr><td>${meaningOf(name, feeds)} <code>${name}</code></td><td><progress max="${ranked[0].rise || 1}" value="${rise}" aria-hidden="true"></progress></td><td class="number">${fixed(rise, 1)}</td></tr>`,
  );
  return html`<section class="card"><table class="features"><caption>What the model looks at</caption>
<thead><tr><th scope="col">Feature</th><th scope="col" colspan="2">Error added when it is scrambled, ${unitWords({ target })}</th></tr></thead><tbody>${rows}</tbody></table></section>`;
}

function searchCharts({ history, target }: FeatureSet): Content {
  if (history.length === 0) return false;
  const frame = { xTitle: 'iteration', x: history.map((_, i) => i) };
  const sizes = unique(history.flatMap(({ species }) => Object.keys(species).map(Number))).sort((a, b) => a - b);
  // Searches without fixed species have many sizes, which are drawn in five classes.
  const classes = chunks(sizes, Math.ceil(sizes.length / 5)).map((some, i) => ({
    label: `${unique([some[0], some[some.length - 1]]).join(' to ')} features`,
    values: history.map(({ species }) => sum(some.map((size) => species[size] ?? 0))),
    stroke: strokeNumber(i),
  }));
  return [
    chartHtml({
      ...frame,
      title: "The search's convergence",
      unit: unitWords({ target }),
      digits: 1,
      series: [{ label: 'Best score so far', values: history.map(({ best }) => best), stroke: STROKES.first }],
    }),
    chartHtml({ ...frame, title: 'Species in the search', unit: 'individuals', series: classes, fromZero: true }),
  ];
}

export const featureSetSection = (site: Site, set: FeatureSet, { dayAndClock }: LocalTime): Html =>
  html`<p>${namingFeeds(roleWords(set), site.feeds)}: ${set.features.length} of ${set.candidates} candidate features, chosen by ${set.method} on ${dayAndClock(set.selectedAt)} in ${set.fits} fits.</p>
<div class="day">${featureList(site, set)}<div class="grid">${searchCharts(set)}</div></div>`;

async function qualitySection(db: Db, siteId: string, now: number, { dayAndClock }: LocalTime): Promise<Html> {
  const hours = await loadHours(db, siteId, now - 30 * DAY, now);
  const counts = (Object.keys(FLAGS) as Flag[]).map((flag) => ({
    flag,
    count: hours.filter(({ flags }) => flags & FLAGS[flag]).length,
  }));
  const warnings = (await loadWarnings(db, [siteId], now)).get(siteId) ?? [];
  const lines = [
    ...counts
      .filter(({ count }) => count > 0)
      .map(({ flag, count }) => `${FLAG_WORDS[flag]}: ${count} of the last 30 days' ${hours.length} hours`),
    ...warnings
      .slice(-10)
      .reverse()
      .map(({ from, to, message }) => `${dayAndClock(from)} to ${dayAndClock(to)}: ${message}`),
    ...(await fileProblems(db, [siteId])).slice(0, 10).map(({ name, problem }) => `${name}: ${problem}`),
  ];
  const calm =
    hours.length === 0
      ? 'There are no measurements from the last 30 days to check.'
      : `✓ None of the last 30 days' ${hours.length} hours is flagged.`;
  return html`<section class="card"><h2>Quality control</h2>${lines.length > 0 ? html`<ul>${lines.map((line) => html`<li>${line}</li>`)}</ul>` : html`<p>${calm}</p>`}</section>`;
}

export async function modelPage(db: Db, health: Health, now: number, key?: string): Promise<string> {
  const { site } = health;
  const time = localTime(site.timezone);
  const roles = rolesOf(site);
  const role = roles.find((each) => roleKey(each) === key) ?? roles[0];
  const model = await currentModel(db, site.id, role, now);
  const set = await (model ? setById(db, model.featureSetId) : newestSet(db, site.id, role, now));
  const decisions = await recentDecisions(db, site.id, now, 14, role);
  const runs = await latestRuns(db, [site.id], { count: 3 });
  const runsTable = tableOf('Recent stage runs', runs, {
    stage: ({ stage }) => stage,
    started: ({ startedAt }) => time.dayAndClock(startedAt),
    took: ({ durationMs }) =>
      durationMs === null ? '–' : durationMs < 1000 ? `${durationMs} ms` : formatDuration(durationMs),
    outcome: ({ outcome }) => outcome,
    detail: ({ error, summary }) => error ?? summary ?? '',
  });
  return sitePage(health, 'Model', now, [
    html`<nav aria-label="Models">${roles.map((each) => link(siteUrl(site, `/model?role=${roleKey(each)}`), namingFeeds(roleWords(each), site.feeds), each === role))}</nav>`,
    set
      ? featureSetSection(site, set, time)
      : emptyState(
          `There is no model yet. One is built by itself once there are ${LEAST_DAYS + site.model.holdout / DAY} days of measurements and ${feedWords(site.feeds)} runs.`,
        ),
    decisions.length > 0 && tableHtml(decisionsTable(`Promotions (${unitWords(role)})`, decisions, time.dayAndClock)),
    await qualitySection(db, site.id, now, time),
    runs.length > 0 ? tableHtml(runsTable) : emptyState('No stage has run yet. Start the service with "reefcast run".'),
  ]);
}
