import { unique } from '../base/collections.js';
import type { Site } from '../config/config.js';
import { FINDING_KINDS } from '../diagnosis/finding.js';
import type { HorizonScores } from '../forecasting/scoring/scores.js';
import type { ForecastRow } from '../store/forecasts.js';
import type { Freshness } from '../store/freshness.js';
import { type Stage, type StageRun, STAGES } from '../store/stage-runs.js';
import { SCORE_FIELDS, toRecord } from './records.js';

/** Programs know the reading of both feeds by one name, and the issuing of both grids by another. */
export function failingKind(stage: Stage): `failing_${Exclude<Stage, 'ingest_nwp' | 'forecast_steps'>}` {
  if (stage === 'ingest_nwp') return 'failing_ingest';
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

export interface Health extends Omit<Freshness, 'siteId'> {
  readonly site: Site;
  /** The newest issue. */
  readonly forecasts: readonly ForecastRow[];
  /** The same at the site's step, where that is finer than the hour. */
  readonly steps: readonly ForecastRow[];
  readonly scores: readonly HorizonScores[];
  /** The last finished run of each stage. */
  readonly runs: readonly StageRun[];
  /** Its first models, or the successors of retired ones, are being built. Until then a fallback is no problem. */
  readonly training: boolean;
  readonly problems: readonly Problem[];
  /** Worth a look, but possibly right: they leave the site healthy. */
  readonly doubts: readonly Problem[];
}

/** A site as `status --json` and the API give it. */
export function healthRecord({ site, training, problems, doubts, forecasts, scores, ...freshness }: Health): object {
  const times = { ...freshness, issueTime: forecasts[0]?.issueTime };
  return {
    ...toRecord(['id', 'name', 'latitude', 'longitude', 'timezone', 'generated'], site),
    healthy: problems.length === 0,
    training,
    problems,
    doubts,
    ...toRecord(['measuredTime', 'wrfInitTime', 'issueTime'], times),
    skill: scores.map((each) => toRecord([...SCORE_FIELDS, 'r2', 'coverage'], each)),
  };
}
