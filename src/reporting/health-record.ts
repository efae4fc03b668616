import { unique } from '../base/collections.js';
import type { Site } from '../config/config.js';
import { feedTitle, type NwpFeed } from '../config/nwp.js';
import { FINDING_KINDS } from '../diagnosis/finding.js';
import type { HorizonScores } from '../forecasting/scoring/scores.js';
import type { Freshness } from '../store/health/freshness.js';
import type { BriefForecast } from '../store/issues/newest-issues.js';
import type { BriefRun } from '../store/stages/newest-runs.js';
import { type Stage, STAGES } from '../store/stages/stage-names.js';
import { creditsOf, creditWords } from './credits.js';
import { SCORE_FIELDS, toRecord } from './records.js';

/** Programs know the reading of all feeds by one name, and the issuing of both grids by another. */
export function failingKind(stage: Stage): `failing_${Exclude<Stage, 'ingest_nwp' | 'archive' | 'forecast_steps'>}` {
  if (stage === 'ingest_nwp' || stage === 'archive') return 'failing_ingest';
  return stage === 'forecast_steps' ? 'failing_forecast' : `failing_${stage}`;
}

export const PROBLEM_KINDS = [
  'no_forecast',
  'stale_station',
  'stale_wrf',
  'fallback',
  'low_skill',
  ...FINDING_KINDS,
  ...unique(STAGES.map(failingKind)),
] as const;

export interface Problem {
  readonly kind: (typeof PROBLEM_KINDS)[number];
  /** A sentence for an operator. */
  readonly message: string;
}

export interface FeedHealth {
  readonly feed: NwpFeed;
  /** The start of its newest run, and the last time that any reaches. */
  readonly initTime: number | null;
  readonly endTime: number | null;
  /** The past runs that are wanted of a public model, and those that have been dealt with. */
  readonly archive?: { readonly total: number; readonly done: number };
}

export interface Health extends Omit<Freshness, 'siteId'> {
  readonly site: Site;
  readonly feeds: readonly FeedHealth[];
  /** The start of the newest run of any feed. */
  readonly wrfInitTime: number | null;
  /** The newest issue. */
  readonly forecasts: readonly BriefForecast[];
  /** The same at the site's own step and reach. */
  readonly ownIssue: readonly BriefForecast[];
  readonly scores: readonly HorizonScores[];
  /** The last finished run of each stage. */
  readonly runs: readonly BriefRun[];
  /** Its first models, or the successors of retired ones, are being built. Until then a fallback is no problem. */
  readonly training: boolean;
  readonly problems: readonly Problem[];
  /** Worth a look, but possibly right: they leave the site healthy. */
  readonly doubts: readonly Problem[];
}

/** The feeds that reach ahead of `now`; if none does, all. */
export function feedsInUse(feeds: readonly FeedHealth[], now: number): NwpFeed[] {
  const reaching = feeds.filter(({ endTime }) => endTime !== null && endTime > now);
  return (reaching.length > 0 ? reaching : feeds).map(({ feed }) => feed);
}

/** A new site in a fleet is served by the pooled model, and is none the worse for having no model of its own. */
export const leansOnFleet = ({ forecasts }: Pick<Health, 'forecasts'>): boolean =>
  forecasts.some(({ method }) => method === 'fleet' || method === 'fleet_wrf_only');

export function trainingWords(health: Health): string {
  const source = leansOnFleet(health) ? "the fleet's model" : 'a simpler method';
  return `Models are being built from the site's history. Until they are ready, the forecast comes from ${source}.`;
}

/** A sentence for each feed whose archive is still to be fetched in part. */
export const unfinishedArchives = (feeds: readonly FeedHealth[]): string[] =>
  feeds.flatMap(({ feed, archive }) =>
    archive && archive.done < archive.total
      ? [`${archive.done} of ${archive.total} past runs of ${feedTitle(feed)} have been fetched.`]
      : [],
  );

const feedRecord = ({ feed, archive, ...times }: FeedHealth): object => ({
  name: feedTitle(feed),
  source: feed.source ?? 'files',
  ...toRecord(['initTime', 'endTime'], times),
  archive: archive ?? null,
});

export const SITE_FIELDS = ['id', 'name', 'latitude', 'longitude', 'timezone', 'generated'] as const;

/** A site as `status --json` and the API give it. */
export function healthRecord(health: Health): object {
  const { site, training, problems, doubts, forecasts, scores, feeds } = health;
  const times = { ...health, issueTime: forecasts[0]?.issueTime };
  return {
    ...toRecord(SITE_FIELDS, site),
    healthy: problems.length === 0,
    training,
    problems,
    doubts,
    ...toRecord(['measuredTime', 'wrfInitTime', 'issueTime'], times),
    feeds: feeds.map(feedRecord),
    credits: creditsOf([site]).map(creditWords),
    skill: scores.map((each) => toRecord([...SCORE_FIELDS, 'r2', 'coverage'], each)),
  };
}
