import { DAY } from '../../base/time.js';
import type { History } from '../history/history.js';
import type { Known } from '../history/known.js';
import { type DailyForecast, dayTotal } from '../issuing/daily.js';
import type { Forecast } from '../issuing/issue.js';
import type { Outlook, OutlookPeriod } from '../issuing/outlook.js';
import { hoursOfDay } from '../local-days.js';
import type { SiteSettings } from '../settings.js';
import type { FeatureSet } from '../training/selection.js';
import { type Ramp, rampStart, rampTo } from './ramps.js';

export interface Observed {
  readonly observed: number;
  readonly observedPowerKw: number;
}

export interface Outcome extends Forecast, Observed {
  /** Undefined where a ramp cannot be judged. */
  readonly observedRamp: Ramp | undefined;
}

export interface OutlookOutcome extends OutlookPeriod, Observed, Pick<Outlook, 'issueTime' | 'step'> {}

export interface DailyOutcome extends DailyForecast {
  readonly observedTotal: number;
  /** For each of `hours`: what was measured then, and at that time on the last whole day before the issue. */
  readonly observed: readonly number[];
  readonly previousDay: readonly number[];
}

export interface Backtest {
  readonly site: SiteSettings;
  /** The hourly product. */
  readonly forecasts: readonly Outcome[];
  /** At the site's own step and reach. */
  readonly steps: readonly Outcome[];
  readonly daily: readonly DailyOutcome[];
  readonly outlook: readonly OutlookOutcome[];
  readonly sets: readonly FeatureSet[];
}

const hindsightOf = (history: History, step?: number): Known => history.asOf(Number.MAX_SAFE_INTEGER, step);

const observedAt = ({ ghi, powerKw }: Known, end: number): Observed => ({
  observed: ghi(end),
  observedPowerKw: powerKw(end),
});

/** Sets the forecasts of one issue beside what was then measured. */
export function issueOutcomes(history: History, forecasts: readonly Forecast[]): Outcome[] {
  const [{ issueTime, step }] = forecasts;
  const then = rampStart(history.asOf(issueTime, step));
  const hindsight = hindsightOf(history, step);
  return forecasts.map((forecast) => {
    const { observed, observedPowerKw } = observedAt(hindsight, forecast.validTime);
    return { ...forecast, observed, observedPowerKw, observedRamp: rampTo(then, forecast.validTime, observed) };
  });
}

export function outlookOutcomes(history: History, { issueTime, step, periods }: Outlook): OutlookOutcome[] {
  const hindsight = hindsightOf(history, step);
  return periods.map((period) => ({ ...period, issueTime, step, ...observedAt(hindsight, period.validTime) }));
}

export function dailyOutcome(history: History, product: DailyForecast): DailyOutcome {
  const hindsight = hindsightOf(history);
  return {
    ...product,
    observedTotal: dayTotal(hindsight, hoursOfDay(history.site.timezone, product.day), hindsight.ghi),
    observed: product.hours.map(({ validTime }) => hindsight.ghi(validTime)),
    previousDay: product.hours.map(({ validTime }) => hindsight.ghi(validTime - (product.leadDays + 1) * DAY)),
  };
}
