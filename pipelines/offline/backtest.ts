import { remember } from '../../src/base/collections.js';
import { InputError, TooLittleHistory } from '../../src/base/errors.js';
import { formatTime, HOUR, timesBetween } from '../../src/base/time.js';
import type { Site } from '../../src/config/config.js';
import { dailyIsDue, type DailyForecast, issueDaily, type PastDailyHour } from '../../src/forecasting/issuing/daily.js';
import { History, LOOKBACK } from '../../src/forecasting/history/history.js';
import {
  type Forecast,
  issueForecasts,
  type IssueOptions,
  type ModelSource,
} from '../../src/forecasting/issuing/issue.js';
import { type Backtest, withOutcomes } from '../../src/forecasting/scoring/outcomes.js';
import { isScored } from '../../src/forecasting/scoring/scores.js';
import { HORIZONS, roleName } from '../../src/forecasting/settings.js';
import type { SiteData } from '../../src/sources/read-feeds.js';
import { Lineage } from './lineage.js';

export interface BacktestOptions extends IssueOptions {
  readonly from: number;
  /** The first time that is not issued. */
  readonly to: number;
  readonly onProgress?: (share: number) => void;
}

/** Replays the live schedule: selection and training at `from` and then as scheduled, and an issue every hour. */
export async function backtest(site: Site, data: SiteData, options: BacktestOptions): Promise<Backtest> {
  const { from, to, inputs = 'both', horizons = HORIZONS } = options;
  const history = new History(site, data.hours, data.frames);
  const lineages = new Map<string, Lineage>();
  const forecasts: Forecast[] = [];
  const daily: DailyForecast[] = [];
  const dailyHours: PastDailyHour[] = [];
  const memory = (LOOKBACK / HOUR + 3) * horizons.length;
  let lack: TooLittleHistory | undefined;

  for (const time of timesBetween(from, to - 1, HOUR)) {
    const known = history.asOf(time);
    const models: ModelSource = async (role) => {
      const model = await remember(
        lineages,
        roleName(role),
        () => new Lineage(history, site.schedule, role, from),
      ).modelAt(time);
      return model && { id: null, model };
    };
    try {
      forecasts.push(...(await issueForecasts(known, models, forecasts.slice(-memory), options)));
    } catch (error) {
      if (!(error instanceof TooLittleHistory)) throw error;
      lack = error;
    }
    if (inputs !== 'station' && dailyIsDue(site, time, daily.at(-1)?.issueTime)) {
      for (const each of await issueDaily(known, models, dailyHours)) {
        daily.push(each);
        dailyHours.push(...each.hours.map((hour) => ({ ...hour, leadDays: each.leadDays })));
      }
    }
    options.onProgress?.((time + HOUR - from) / (to - from));
  }

  const result = {
    site,
    ...withOutcomes(history, forecasts, daily),
    sets: [...lineages.values()].flatMap(({ sets }) => sets),
  };
  lack = [...lineages.values()].find((each) => each.lack)?.lack ?? lack;
  if (result.sets.length === 0 && lack) throw lack;
  if (result.forecasts.some(isScored)) return result;
  const measured = `${formatTime(data.hours[0].time)} to ${formatTime(data.hours[data.hours.length - 1].time)}`;
  throw new InputError(
    `site ${site.id}: no daylight hour from ${formatTime(from)} to ${formatTime(to)} has a trusted measurement; the station's data runs from ${measured}`,
  );
}
