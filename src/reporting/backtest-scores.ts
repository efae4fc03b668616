import { groupBy, unique } from '../base/collections.js';
import { rootMeanSquare } from '../base/numbers.js';
import type { Backtest, DailyOutcome, Outcome } from '../forecasting/scoring/outcomes.js';
import { isScored, scoresByHorizon } from '../forecasting/scoring/scores.js';
import { HOUR, MINUTE } from '../base/time.js';
import { DAYLIGHT } from '../solar/clear-sky.js';
import { powerTables } from './power-tables.js';
import { tableOf, type TextTable } from './text-table.js';
import { horizonWord, scoresTable } from './result-tables.js';
import { fixed, percent } from './words.js';

interface Rivals {
  readonly n: number;
  readonly rmse: number;
  readonly previousDay: number;
  readonly rawWrf: number;
}

/** RMSEs over the cases in which all three forecasts, and the measurement, exist. */
function rivals(
  cases: readonly (readonly [observed: number, own: number, previousDay: number, rawWrf: number])[],
): Rivals {
  const whole = cases.filter((values) => values.every(Number.isFinite));
  const [rmse, previousDay, rawWrf] = [1, 2, 3].map((i) =>
    rootMeanSquare(whole.map((values) => values[i] - values[0])),
  );
  return { n: whole.length, rmse, previousDay, rawWrf };
}

export function dailyScores(
  daily: readonly DailyOutcome[],
  leadDays: number,
): { total: Rivals; hourly: Rivals; coverage: number } {
  const days = daily.filter((each) => each.leadDays === leadDays);
  const hours = days
    .flatMap((day) =>
      day.hours.map((hour, i) => ({ ...hour, observed: day.observed[i], previousDay: day.previousDay[i] })),
    )
    .filter(isScored);
  return {
    total: rivals(days.map((day) => [day.observedTotal, day.total, day.previousDayTotal, day.rawWrfTotal])),
    hourly: rivals(hours.map((hour) => [hour.observed, hour.ghi, hour.previousDay, hour.rawWrf])),
    coverage: hours.filter(({ p10, p90, observed }) => p10 <= observed && observed <= p90).length / hours.length,
  };
}

function dailyTable(daily: readonly DailyOutcome[], feeds: string): TextTable {
  const rows = unique(daily.map(({ leadDays }) => leadDays)).flatMap((lead) => {
    const [day, { total, hourly, coverage }] = [lead === 0 ? 'today' : 'tomorrow', dailyScores(daily, lead)];
    return [
      { ...total, name: `${day}'s total, kWh/m²`, digits: 2, coverage: NaN },
      { ...hourly, name: `${day}'s hours, W/m²`, digits: 1, coverage },
    ];
  });
  return tableOf('Daily product (RMSE)', rows, {
    forecast: ({ name }) => name,
    n: ({ n }) => n,
    reefcast: ({ rmse, digits }) => fixed(rmse, digits),
    'previous day': ({ previousDay, digits }) => fixed(previousDay, digits),
    [`raw ${feeds}`]: ({ rawWrf, digits }) => fixed(rawWrf, digits),
    'in p10–p90': ({ coverage }) => percent(coverage),
  });
}

const byHorizon = (forecasts: readonly Outcome[]): Outcome[][] =>
  [...groupBy(forecasts, ({ horizon }) => horizon)].sort(([a], [b]) => a - b).map(([, some]) => some);

const stepTable = (steps: readonly Outcome[]): TextTable =>
  tableOf('GHI by the step (daylight, W/m²)', scoresByHorizon(steps), {
    lead: ({ horizon }) => `${(horizon * steps[0].step) / MINUTE} min`,
    n: ({ n }) => n,
    RMSE: ({ rmse }) => fixed(rmse, 1),
    'skill vs smart persistence': (each) => percent(each.skillSmartPersistence),
    'in p10–p90': ({ coverage }) => percent(coverage),
  });

export function rampCounts(
  forecasts: readonly Pick<Outcome, 'ramp' | 'observedRamp'>[],
): Record<'happened' | 'hits' | 'misses' | 'falseAlarms', number> {
  const judged = forecasts.filter(({ observedRamp }) => observedRamp !== undefined);
  const happened = judged.filter(({ observedRamp }) => observedRamp).length;
  const hits = judged.filter(({ ramp, observedRamp }) => ramp && ramp === observedRamp).length;
  return { happened, hits, misses: happened - hits, falseAlarms: judged.filter(({ ramp }) => ramp).length - hits };
}

function rampTable(forecasts: readonly Outcome[], share: number): TextTable {
  const rows = byHorizon(forecasts.filter(({ horizon }) => horizon > 0)).map((some) => ({
    horizon: some[0].horizon,
    ...rampCounts(some),
  }));
  return tableOf(`Ramps of more than ${percent(share)} of clear sky`, rows, {
    horizon: horizonWord,
    happened: ({ happened }) => happened,
    hits: ({ hits }) => hits,
    misses: ({ misses }) => misses,
    'false alarms': ({ falseAlarms }) => falseAlarms,
  });
}

/** The first table is the headline scores. */
/** `feeds` is what the site's weather is called. */
export function backtestTables({ site, forecasts, steps, daily }: Backtest, feeds: string): TextTable[] {
  const scored = forecasts.filter(isScored);
  const methods = tableOf(
    'Methods used (daylight hours)',
    [
      ...groupBy(
        forecasts.filter(({ clearSky }) => clearSky >= DAYLIGHT),
        ({ method }) => method,
      ),
    ],
    {
      method: ([method]) => method,
      forecasts: ([, some]) => some.length,
    },
  );
  const tables = [
    scoresTable(`${site.id}: backtest`, site.measuresGhi ? scoresByHorizon(forecasts) : []),
    methods,
    dailyTable(site.measuresGhi ? daily : [], feeds),
    stepTable(site.step < HOUR ? steps.filter(isScored) : []),
    ...powerTables(site, forecasts, steps),
    rampTable(scored, site.rampShare),
  ];
  return tables.filter(({ rows }) => rows.length > 0);
}
