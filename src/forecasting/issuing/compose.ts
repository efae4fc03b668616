import { floorTo, HOUR } from '../../base/time.js';
import { CALIBRATION_SPAN, type History } from '../history/history.js';
import { Calibration } from './calibration.js';
import { type DailyForecast, dailyIsDue, issueDaily } from './daily.js';
import { type Forecast, issueForecasts, type IssueOptions } from './issue.js';
import type { Models } from './ladder.js';
import { issueOutlook, type Outlook, outlookBasis } from './outlook.js';
import type { Past } from './past.js';

export type Product = 'forecast' | 'daily' | 'outlook';

/** What a site has made so far: in the database when live, and in memory in a backtest. */
export interface Archive {
  readonly models: Models;
  /**
   * The daylight periods of a product that were issued in [from, before). Calibration needs no more than a sample: the
   * forecasts issued on the hour, and the whole hours of each UTC day's first outlook.
   */
  readonly past: (product: Product, step: number, from: number, before: number) => Promise<Past>;
  readonly lastDailyIssue: () => Promise<number | undefined>;
  readonly lastOutlookBasis: () => Promise<string | undefined>;
}

/** All that goes out on one grid at one time. */
export interface Issue {
  readonly forecasts: readonly Forecast[];
  readonly daily: readonly DailyForecast[];
  readonly outlook?: Outlook;
}

export interface ComposeOptions extends IssueOptions {
  readonly withoutOutlook?: boolean;
}

/** The issues of one site. */
export class Composer {
  private readonly calibrations = new Map<string, { hour: number; calibration: Calibration }>();

  constructor(
    private readonly history: History,
    private readonly options: ComposeOptions = {},
  ) {}

  async issue(time: number, step: number, archive: Archive): Promise<Issue> {
    const { history, options } = this;
    const known = history.asOf(time, step);
    const calibration = (product: Product): Promise<Calibration> => this.calibration(product, time, step, archive);
    const forecasts = await issueForecasts(
      known,
      archive.models,
      await calibration('forecast'),
      step === HOUR ? options : { inputs: options.inputs },
    );
    if (options.inputs === 'station') return { forecasts, daily: [] };

    const dailyDue = step === HOUR && dailyIsDue(history.site, time, await archive.lastDailyIssue());
    const daily = dailyDue ? await issueDaily(known, archive.models, await calibration('daily')) : [];
    if (step !== history.site.step || options.withoutOutlook) return { forecasts, daily };
    const basis = await outlookBasis(known, archive.models);
    if (basis === undefined || basis === (await archive.lastOutlookBasis())) return { forecasts, daily };
    return {
      forecasts,
      daily,
      outlook: await issueOutlook(known, archive.models, await calibration('outlook'), basis),
    };
  }

  private async calibration(product: Product, time: number, step: number, archive: Archive): Promise<Calibration> {
    const hour = floorTo(time, HOUR);
    const key = `${product} ${step}`;
    const kept = this.calibrations.get(key);
    if (kept?.hour === hour) return kept.calibration;
    const calibration = new Calibration(
      this.history,
      hour,
      step,
      await archive.past(product, step, hour - CALIBRATION_SPAN, hour),
    );
    this.calibrations.set(key, { hour, calibration });
    return calibration;
  }
}
