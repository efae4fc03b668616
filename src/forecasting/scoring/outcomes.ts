import { DAY } from '../../base/time.js';
import { type DailyForecast, dayTotal } from '../issuing/daily.js';
import type { History } from '../history/history.js';
import type { Forecast } from '../issuing/issue.js';
import { hoursOfDay } from '../local-days.js';
import { measuredPower } from '../issuing/power.js';
import { type Ramp, rampTo } from './ramps.js';
import type { FeatureSet } from '../training/selection.js';
import type { SiteSettings } from '../settings.js';

export interface Outcome extends Forecast {
  readonly observed: number;
  /** Undefined where a ramp cannot be judged. */
  readonly observedRamp: Ramp | undefined;
  readonly observedPowerKw: number;
  readonly powerAtIssueKw: number;
  readonly clearSkyAtIssue: number;
}

export interface DailyOutcome extends DailyForecast {
  readonly observedTotal: number;
  /** For each of `hours`: what was measured then, and at that time on the last whole day before the issue. */
  readonly observed: readonly number[];
  readonly previousDay: readonly number[];
}

export interface Backtest {
  readonly site: SiteSettings;
  readonly forecasts: readonly Outcome[];
  readonly daily: readonly DailyOutcome[];
  readonly sets: readonly FeatureSet[];
}

/** Sets forecasts beside what was then measured. */
export function withOutcomes(
  history: History,
  forecasts: readonly Forecast[],
  daily: readonly DailyForecast[],
): Pick<Backtest, 'forecasts' | 'daily'> {
  const hindsight = history.asOf(Number.MAX_SAFE_INTEGER);
  return {
    forecasts: forecasts.map((forecast) => {
      const { issueTime, validTime } = forecast;
      const [then, observed] = [history.asOf(issueTime), hindsight.ghi(validTime)];
      const power = {
        observedPowerKw: Number.isNaN(observed) ? NaN : measuredPower(hindsight, validTime),
        powerAtIssueKw: measuredPower(then, issueTime),
      };
      return {
        ...forecast,
        ...power,
        observed,
        observedRamp: rampTo(then, validTime, observed),
        clearSkyAtIssue: then.clearSky(issueTime),
      };
    }),
    daily: daily.map((each) => ({
      ...each,
      observedTotal: dayTotal(hindsight, hoursOfDay(history.site.timezone, each.day), hindsight.ghi),
      observed: each.hours.map(({ validTime }) => hindsight.ghi(validTime)),
      previousDay: each.hours.map(({ validTime }) => hindsight.ghi(validTime - (each.leadDays + 1) * DAY)),
    })),
  };
}
