import { groupBy, unique } from '../base/collections.js';
import { finite, rootMeanSquare } from '../base/numbers.js';
import type { Backtest, DailyOutcome, Outcome } from '../forecasting/scoring/outcomes.js';
import { isScored, scoresByHorizon, skill } from '../forecasting/scoring/scores.js';
import { DAYLIGHT } from '../solar/clear-sky.js';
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

function dailyTable(daily: readonly DailyOutcome[]): TextTable {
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
    'raw WRF': ({ rawWrf, digits }) => fixed(rawWrf, digits),
    'in p10–p90': ({ coverage }) => percent(coverage),
  });
}

const byHorizon = (forecasts: readonly Outcome[]): Outcome[][] =>
  [...groupBy(forecasts, ({ horizon }) => horizon)].sort(([a], [b]) => a - b).map(([, some]) => some);

function powerTable(forecasts: readonly Outcome[]): TextTable {
  const errors = (some: readonly Outcome[], value: (each: Outcome) => number): number[] =>
    some.map((each) => value(each) - each.observedPowerKw);
  const own = (some: readonly Outcome[]): number[] => errors(some, ({ powerKw }) => powerKw);
  const carried = (each: Outcome): number =>
    each.clearSkyAtIssue >= DAYLIGHT ? (each.powerAtIssueKw * each.clearSky) / each.clearSkyAtIssue : NaN;
  return tableOf(
    'Plant power (daylight hours, kW)',
    byHorizon(forecasts.filter((each) => each.horizon > 0 && Number.isFinite(each.powerKw + each.observedPowerKw))),
    {
      horizon: ([first]) => horizonWord(first),
      n: (some) => finite(own(some)).length,
      RMSE: (some) => fixed(rootMeanSquare(own(some))),
      'skill vs persistence': (some) =>
        percent(
          skill(
            own(some),
            errors(some, ({ powerAtIssueKw }) => powerAtIssueKw),
          ),
        ),
      'skill vs smart persistence': (some) => percent(skill(own(some), errors(some, carried))),
      'in p10–p90': (some) =>
        percent(
          some.filter((each) => each.powerP10Kw <= each.observedPowerKw && each.observedPowerKw <= each.powerP90Kw)
            .length / some.length,
        ),
    },
  );
}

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
export function backtestTables({ site, forecasts, daily }: Backtest): TextTable[] {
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
    scoresTable(`${site.id}: backtest`, scoresByHorizon(forecasts)),
    methods,
    dailyTable(daily),
    powerTable(scored),
    rampTable(scored, site.rampShare),
  ];
  return tables.filter(({ rows }) => rows.length > 0);
}
