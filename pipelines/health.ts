import { groupBy } from '../src/base/collections.js';
import { orNull } from '../src/base/numbers.js';
import { DAY, formatDuration, HOUR, MINUTE } from '../src/base/time.js';
import { hasPublicFeed, type Site } from '../src/config/config.js';
import { isBest } from '../src/forecasting/issuing/ladder.js';
import type { Finding } from '../src/diagnosis/finding.js';
import { LEAST_DAYS } from '../src/forecasting/training/examples.js';
import {
  failingKind,
  feedsInUse,
  type Health,
  type Problem,
  unfinishedArchives,
} from '../src/reporting/health-record.js';
import { shownScores } from '../src/reporting/shown-scores.js';
import { fixed, methodWords, percent } from '../src/reporting/words.js';
import { type Beginning, beginnings } from '../src/store/beginnings.js';
import type { Db } from '../src/store/database.js';
import { standingDiagnoses } from '../src/store/diagnoses.js';
import { recentScores } from '../src/store/forecasts.js';
import { newestForecasts, type RevisionRow } from '../src/store/revisions.js';
import { freshness } from '../src/store/freshness.js';
import { latestRuns, type StageRun, STAGES } from '../src/store/stage-runs.js';
import { feedHealth, staleFeeds } from './feed-health.js';
import { RECENT_DAYS } from './verify.js';

/** Fewer scored hours than this are no ground for an alarm. */
const LEAST_SCORED = 50;
/** A stage that kills its worker never gets to record a failure. */
const CRASHES = 3;
/** A step forecast is missed once it is this many steps old, and the time that an issue may wait for its ingest. */
const LATE_STEPS = 2;
const GRACE = 5 * MINUTE;
/** First models take minutes, or hours where many new sites queue for them. */
const LONGEST_TRAINING = 6 * HOUR;

type Facts = Omit<Health, 'training' | 'problems' | 'doubts'>;
type Training = 'no' | 'under way' | 'overdue';

/** Whether a site that has the history for its models is still waiting for their first forecast. */
function trainingOf(
  { site, forecasts, runs, feeds, wrfInitTime }: Facts,
  beginning: Beginning,
  attempts: readonly StageRun[],
  now: number,
): Training {
  const { retiredAt, firstHour, firstForecastAt, firstTrainingAt } = beginning;
  const hasHistory = firstHour !== null && now - firstHour >= LEAST_DAYS * DAY + site.model.holdout;
  if (!hasHistory || wrfInitTime === null) return 'no';
  const own = runs.filter(({ startedAt }) => startedAt >= (retiredAt ?? -Infinity));
  if (own.some(({ stage, outcome }) => (stage === 'select' || stage === 'train') && outcome !== 'ok')) return 'no';
  if (firstTrainingAt !== null) {
    // The forecast of the hour in which the models came may have gone out before them.
    const predates = forecasts.some(({ issueTime, modelId }) => modelId === null && issueTime <= firstTrainingAt);
    return predates && now - firstTrainingAt < 2 * HOUR ? 'under way' : 'no';
  }
  // Selection waits for the archive, which on a slow line takes longer than any training.
  const archives = attempts.filter(({ stage }) => stage === 'archive');
  const isStopped = ['failed', 'waiting'].includes(archives.at(0)?.outcome ?? '');
  if (unfinishedArchives(feeds).length > 0 && !isStopped) return 'under way';
  const since = firstForecastAt ?? Math.max(retiredAt ?? -Infinity, ...own.map(({ startedAt }) => startedAt));
  const waited = Math.max(0, ...archives.map(({ durationMs }) => durationMs ?? 0));
  return now - since - waited < LONGEST_TRAINING ? 'under way' : 'overdue';
}

/** The forecast finds a trip within the hour, long before a diagnosis is sure of it. */
function outageOf({ forecasts, steps }: Facts, now: number): Problem[] {
  const newest = steps.length > 0 ? steps : forecasts;
  const down = newest.filter(({ plantState, validTime }) => plantState === 'down' && validTime > now);
  if (down.length === 0) return [];
  const possible = fixed(Math.max(...down.map(({ possibleKw }) => possibleKw)));
  const message = `The plant is down: it has given no power in daylight. Up to ${possible} kW would be possible in the next hours.`;
  return [{ kind: 'plant_down', message }];
}

function unlearntPower({ site, forecasts }: Facts): Problem[] {
  const unlearnt = forecasts.some(
    ({ method, powerMethod, plantState }) => isBest(method) && powerMethod === 'physical' && !plantState,
  );
  if (!site.plant?.powerColumn || !unlearnt) return [];
  return [
    {
      kind: 'fallback',
      message:
        "Power is worked out from GHI and the plant's description: its meter has no trusted reading, or too short a record for a model.",
    },
  ];
}

function problemsOf(
  { site, forecasts, steps, scores, runs, measuredTime, feeds }: Facts,
  training: Training,
  attempts: readonly StageRun[],
  now: number,
): Problem[] {
  const problems: Problem[] = [];
  const add = (kind: Problem['kind'], message: string): number => problems.push({ kind, message });
  const ago = (time: number): string => formatDuration(now - time);

  if (forecasts.length === 0) add('no_forecast', 'No forecast has been issued yet.');
  else if (now - forecasts[0].issueTime > 2 * HOUR)
    add('no_forecast', `The newest forecast is ${ago(forecasts[0].issueTime)} old.`);
  else if (
    site.step < HOUR &&
    now - (steps[0]?.issueTime ?? forecasts[0].issueTime - HOUR) > LATE_STEPS * site.step + GRACE
  ) {
    const cause = runs.find(({ stage }) => stage === 'forecast_steps')?.error;
    add(
      'no_forecast',
      `There is no current forecast at the step of ${formatDuration(site.step)}${cause ? `: ${cause}` : '.'}`,
    );
  }

  if (measuredTime === null) add('stale_station', 'No trusted measurements have arrived from the station.');
  else if (now - measuredTime > site.station.staleAfter)
    add('stale_station', `The station's last trusted measurement is ${ago(measuredTime)} old.`);

  problems.push(...staleFeeds(feeds, now));

  // A plant that is held back shows nothing of the sky, and then its meter alone cannot serve the full model.
  const isHeld = !site.measuresGhi && forecasts.some(({ plantState }) => plantState !== null);
  const fallback = isHeld ? undefined : forecasts.findLast(({ method }) => !isBest(method));
  if (fallback && training !== 'under way') {
    const overdue = ` Training has not finished in ${formatDuration(LONGEST_TRAINING)}: is a worker running?`;
    const cause = training === 'overdue' ? overdue : '';
    add('fallback', `The forecast is on a fallback: ${methodWords(fallback.method, feedsInUse(feeds, now))}.${cause}`);
  }

  const poor = scores.find(({ n, skillSmartPersistence }) => n >= LEAST_SCORED && skillSmartPersistence < 0);
  if (poor)
    add(
      'low_skill',
      `Over ${RECENT_DAYS} days, the t+${poor.horizon} h forecast was ${percent(-poor.skillSmartPersistence)} worse than smart persistence.`,
    );

  for (const stage of STAGES) {
    // Once the last public feed has left the config, no run will ever follow a failed one.
    if (stage === 'archive' && !hasPublicFeed(site)) continue;
    const last = runs.find((run) => run.stage === stage);
    const ended = attempts.filter((run) => run.stage === stage && run.outcome !== 'running').slice(0, CRASHES);
    const crashing = ended.length === CRASHES && ended.every(({ outcome }) => outcome === 'interrupted');
    const kind = failingKind(stage);
    if (problems.some((problem) => problem.kind === kind)) continue;
    if (crashing)
      add(
        kind,
        `The ${stage} stage is failing: its last ${CRASHES} runs were cut short. Is the machine out of memory?`,
      );
    else if (last?.outcome === 'failed') add(kind, `The ${stage} stage is failing: ${last.error}`);
  }
  return problems;
}

/** One query for each step that is finer than the hour. */
async function newestSteps(db: Db, sites: readonly Site[], now: number): Promise<RevisionRow[]> {
  const rows: RevisionRow[] = [];
  for (const [step, alike] of groupBy(
    sites.filter((site) => site.step < HOUR),
    (site) => site.step,
  )) {
    const last = Math.max(...alike.map(({ reach }) => reach / step));
    rows.push(
      ...(await newestForecasts(
        db,
        alike.map(({ id }) => id),
        now,
        { step, last },
      )),
    );
  }
  return rows;
}

/** A few queries, however many sites there are. */
export async function healthOf(db: Db, sites: readonly Site[], now: number): Promise<Health[]> {
  const ids = sites.map(({ id }) => id);
  const bySite = <Row extends { siteId: string }>(rows: Row[]): Map<string, Row[]> =>
    groupBy(rows, ({ siteId }) => siteId);
  const fresh = bySite(
    await freshness(
      db,
      ids,
      sites.filter((site) => !site.measuresGhi).map(({ id }) => id),
      now,
    ),
  );
  const weather = await feedHealth(db, sites, now);
  const forecasts = bySite(await newestForecasts(db, ids, now));
  const steps = bySite(await newestSteps(db, sites, now));
  const scores = bySite((await recentScores(db, ids)).filter(({ verifiedAt }) => verifiedAt > now - RECENT_DAYS * DAY));
  const runs = bySite(await latestRuns(db, ids, { finished: true }));
  const attempts = bySite(await latestRuns(db, ids, { count: CRASHES + 1 }));
  const begun = bySite(await beginnings(db, ids, now));
  const diagnoses = bySite(await standingDiagnoses(db, ids, now));
  return sites.map((site) => {
    const [{ measuredTime }] = fresh.get(site.id) ?? [];
    const feeds = weather.get(site) ?? [];
    const facts = {
      site,
      measuredTime,
      feeds,
      wrfInitTime: orNull(Math.max(...feeds.map(({ initTime }) => initTime ?? -Infinity))),
      forecasts: forecasts.get(site.id) ?? [],
      steps: steps.get(site.id) ?? [],
      scores: (scores.get(site.id) ?? []).map(shownScores),
      runs: runs.get(site.id) ?? [],
    };
    const [beginning] = begun.get(site.id) ?? [];
    const training = trainingOf(facts, beginning, attempts.get(site.id) ?? [], now);
    const found = (wanted: Finding['verdict']): Problem[] =>
      (diagnoses.get(site.id)?.[0].findings ?? [])
        .filter(({ verdict }) => verdict === wanted)
        .map(({ kind, message }) => ({ kind, message }));
    const wrong = found('wrong');
    // Power that is read far too small looks like none.
    const isExplained = wrong.some(({ kind }) => ['plant_down', 'wrong_power_unit', 'wrong_capacity'].includes(kind));
    const outage = isExplained ? [] : outageOf(facts, now);
    return {
      ...facts,
      training: training === 'under way',
      // A cause comes before its symptoms.
      problems: [...wrong, ...outage, ...problemsOf(facts, training, attempts.get(site.id) ?? [], now)],
      doubts: [...found('doubtful'), ...(training === 'under way' ? [] : unlearntPower(facts))],
    };
  });
}
