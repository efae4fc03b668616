import { HOUR } from '../base/time.js';
import type { PowerScores } from '../forecasting/scoring/power-scores.js';
import type { Scores } from '../forecasting/scoring/scores.js';

/** The span of the scores in `status`, the overview, the metrics and the alerts. */
export const RECENT_DAYS = 14;

/** About two days of daylight. A ratio from fewer hours is mostly luck. */
export const LEAST_SKILL_HOURS = 24;

export const showsSkill = ({ n }: Pick<Scores, 'n'>): boolean => n >= LEAST_SKILL_HOURS;

/** From too few hours, the errors are given, but nothing that judges the forecast. */
export function shownScores<Some extends Scores>(scores: Some): Some {
  if (showsSkill(scores)) return scores;
  return { ...scores, skillPersistence: NaN, skillSmartPersistence: NaN, r2: NaN, coverage: NaN };
}

export function shownPowerScores<Some extends PowerScores>(scores: Some, step: number): Some {
  if (showsSkill({ n: (scores.n * step) / HOUR })) return scores;
  return { ...scores, skillSmartPersistence: NaN, coverage: NaN };
}
