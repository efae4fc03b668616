import { without } from '../../src/base/collections.js';
import { HOUR } from '../../src/base/time.js';
import type { DaysAhead, Products } from '../../src/forecasting/issuing/compose.js';
import type { Forecast } from '../../src/forecasting/issuing/issue.js';
import { forecastSample, outlookSample } from '../../src/forecasting/issuing/past-sample.js';
import type { SiteSettings } from '../../src/forecasting/settings.js';
import type { NewestIssue, ProductMarks } from '../../src/store/issues/issue-marks.js';
import type { IssuedPeriod } from '../../src/store/issues/load-issues.js';
import { isSamePeriod } from '../../src/store/issues/packing.js';
import type { NewIssue } from '../../src/store/issues/save-issues.js';

/** The circumstances in which a site's products were made. */
export interface Occasion {
  readonly site: SiteSettings;
  readonly issuedAt: number;
  readonly isHindcast: boolean;
  readonly newest: ProductMarks;
}

const headOf = ({ site, issuedAt, isHindcast }: Occasion) => ({ siteId: site.id, issuedAt, isHindcast });

/** A hindcast revises nothing: as revision 0, it is dropped where its time has an issue. */
const nextRevision = ({ isHindcast }: Occasion, last: NewestIssue | undefined, issueTime: number): number =>
  !isHindcast && last?.issueTime === issueTime ? last.revision + 1 : 0;

/** The outlook and the daily product, as they are stored. */
export function daysAheadIssues(occasion: Occasion, { outlook, daily }: DaysAhead): NewIssue[] {
  const { newest } = occasion;
  const issues: NewIssue[] = [];
  if (outlook) {
    const { issueTime, periods } = outlook;
    issues.push({
      ...{ ...headOf(occasion), ...outlook, product: 'outlook', ownPeriods: periods.length },
      ...{ revision: nextRevision(occasion, newest.outlook, issueTime), sample: outlookSample(periods) },
    });
  }
  if (daily.length > 0) {
    const [{ issueTime }] = daily;
    issues.push({
      ...{ ...headOf(occasion), product: 'daily', step: HOUR, issueTime },
      revision: nextRevision(occasion, newest.daily, issueTime),
      periods: daily.flatMap(({ hours }) => hours),
      days: daily.map((day) => without(day, 'hours', 'issueTime')),
    });
  }
  return issues;
}

/** The first issue for its time, or a revision of `published`. Undefined if that would change nothing. */
function forecastIssue(
  occasion: Occasion,
  forecasts: readonly Forecast[],
  published: readonly IssuedPeriod[],
  revision: number,
): NewIssue | undefined {
  const { site } = occasion;
  const [{ issueTime, step }] = forecasts;
  const isKept = forecasts.map(
    (forecast, place) => place < published.length && isSamePeriod(forecast, published[place]),
  );
  if (isKept.every(Boolean) && forecasts.length === published.length) return undefined;
  return {
    ...{ ...headOf(occasion), product: 'forecast', step, issueTime, revision, sample: forecastSample(forecasts) },
    ownPeriods: step === site.step ? site.reach / step : 0,
    periods: forecasts.map((forecast, place) =>
      isKept[place] ? { ...forecast, revision: published[place].revision } : forecast,
    ),
  };
}

/** All that is new in a site's products. `published` is the forecast that has gone out for the same time, if one has. */
export function newIssues(occasion: Occasion, products: Products, published: readonly IssuedPeriod[] = []): NewIssue[] {
  const forecast = forecastIssue(occasion, products.forecasts, published, (published.at(0)?.issueRevision ?? -1) + 1);
  return [...(forecast ? [forecast] : []), ...daysAheadIssues(occasion, products)];
}
