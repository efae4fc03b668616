import { groupBy } from '../src/base/collections.js';
import { DAY, formatDuration, HOUR } from '../src/base/time.js';
import type { Site } from '../src/config/config.js';
import type { Finding } from '../src/diagnosis/finding.js';
import { LEAST_DAYS } from '../src/forecasting/training/examples.js';
import type { Health, Problem } from '../src/reporting/health-record.js';
import { shownScores } from '../src/reporting/shown-scores.js';
import { METHOD_WORDS, percent } from '../src/reporting/words.js';
import { type Beginning, beginnings } from '../src/store/beginnings.js';
import type { Db } from '../src/store/database.js';
import { standingDiagnoses } from '../src/store/diagnoses.js';
import { newestForecasts, recentScores } from '../src/store/forecasts.js';
import { freshness } from '../src/store/freshness.js';
import { latestRuns, type StageRun, STAGES } from '../src/store/stage-runs.js';
import { RECENT_DAYS } from './verify.js';

/** Fewer scored hours than this are no ground for an alarm. */
const LEAST_SCORED = 50;
/** A stage that kills its worker never gets to record a failure. */
const CRASHES = 3;
/** First models take minutes, or hours where many new sites queue for them. */
const LONGEST_TRAINING = 6 * HOUR;

type Facts = Omit<Health, 'training' | 'problems' | 'doubts'>;
type Training = 'no' | 'under way' | 'overdue';

/** Whether a site that has the history for its models is still waiting for their first forecast. */
function trainingOf({ site, forecasts, runs, wrfInitTime }: Facts, beginning: Beginning, now: number): Training {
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
  const since = firstForecastAt ?? Math.max(retiredAt ?? -Infinity, ...own.map(({ startedAt }) => startedAt));
  return now - since < LONGEST_TRAINING ? 'under way' : 'overdue';
}

function problemsOf(
  { site, forecasts, scores, runs, measuredTime, wrfInitTime, wrfEnd }: Facts,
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

  if (measuredTime === null) add('stale_station', 'No trusted measurements have arrived from the station.');
  else if (now - measuredTime > site.station.staleAfter)
    add('stale_station', `The station's last trusted measurement is ${ago(measuredTime)} old.`);

  if (wrfInitTime === null || wrfEnd === null)
    add('stale_wrf', 'No WRF run with solar radiation (SWDOWN) has arrived.');
  else if (now - wrfInitTime > site.nwp.staleAfter)
    add('stale_wrf', `The newest WRF run started ${ago(wrfInitTime)} ago.`);
  else if (wrfEnd <= now + 2 * HOUR) add('stale_wrf', 'No WRF run covers the next three hours.');

  const fallback = forecasts.findLast(({ method }) => method !== 'full');
  if (fallback && training !== 'under way') {
    const overdue = ` Training has not finished in ${formatDuration(LONGEST_TRAINING)}: is a worker running?`;
    const cause = training === 'overdue' ? overdue : '';
    add('fallback', `The forecast is on a fallback: ${METHOD_WORDS[fallback.method]}.${cause}`);
  }

  const poor = scores.find(({ n, skillSmartPersistence }) => n >= LEAST_SCORED && skillSmartPersistence < 0);
  if (poor)
    add(
      'low_skill',
      `Over ${RECENT_DAYS} days, the t+${poor.horizon} h forecast was ${percent(-poor.skillSmartPersistence)} worse than smart persistence.`,
    );

  for (const stage of STAGES) {
    const last = runs.find((run) => run.stage === stage);
    const ended = attempts.filter((run) => run.stage === stage && run.outcome !== 'running').slice(0, CRASHES);
    const crashing = ended.length === CRASHES && ended.every(({ outcome }) => outcome === 'interrupted');
    if (crashing)
      add(
        `failing_${stage}`,
        `The ${stage} stage is failing: its last ${CRASHES} runs were cut short. Is the machine out of memory?`,
      );
    else if (last?.outcome === 'failed') add(`failing_${stage}`, `The ${stage} stage is failing: ${last.error}`);
  }
  return problems;
}

/** A few queries, however many sites there are. */
export async function healthOf(db: Db, sites: readonly Site[], now: number): Promise<Health[]> {
  const ids = sites.map(({ id }) => id);
  const bySite = <Row extends { siteId: string }>(rows: Row[]): Map<string, Row[]> =>
    groupBy(rows, ({ siteId }) => siteId);
  const fresh = bySite(await freshness(db, ids, now));
  const forecasts = bySite(await newestForecasts(db, ids, now));
  const scores = bySite((await recentScores(db, ids)).filter(({ verifiedAt }) => verifiedAt > now - RECENT_DAYS * DAY));
  const runs = bySite(await latestRuns(db, ids, { finished: true }));
  const attempts = bySite(await latestRuns(db, ids, { count: CRASHES + 1 }));
  const begun = bySite(await beginnings(db, ids, now));
  const diagnoses = bySite(await standingDiagnoses(db, ids, now));
  return sites.map((site) => {
    const [{ measuredTime, wrfInitTime, wrfEnd }] = fresh.get(site.id) ?? [];
    const facts = {
      site,
      measuredTime,
      wrfInitTime,
      wrfEnd,
      forecasts: forecasts.get(site.id) ?? [],
      scores: (scores.get(site.id) ?? []).map(shownScores),
      runs: runs.get(site.id) ?? [],
    };
    const [beginning] = begun.get(site.id) ?? [];
    const training = trainingOf(facts, beginning, now);
    const found = (wanted: Finding['verdict']): Problem[] =>
      (diagnoses.get(site.id)?.[0].findings ?? [])
        .filter(({ verdict }) => verdict === wanted)
        .map(({ kind, message }) => ({ kind, message }));
    return {
      ...facts,
      training: training === 'under way',
      // A cause comes before its symptoms.
      problems: [...found('wrong'), ...problemsOf(facts, training, attempts.get(site.id) ?? [], now)],
      doubts: found('doubtful'),
    };
  });
}
