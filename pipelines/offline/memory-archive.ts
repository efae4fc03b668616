import { firstAtLeast, groupBy, remember } from '../../src/base/collections.js';
import { DAY, floorTo, HOUR } from '../../src/base/time.js';
import type { Site } from '../../src/config/config.js';
import type { History } from '../../src/forecasting/history/history.js';
import type { Archive, Issue, Product } from '../../src/forecasting/issuing/compose.js';
import { PAST_FIELDS, type PastForecast, pastWith } from '../../src/forecasting/issuing/past.js';
import type { PeriodForecast } from '../../src/forecasting/issuing/period.js';
import { roleName } from '../../src/forecasting/roles.js';
import type { Model } from '../../src/forecasting/training/model.js';
import { DAYLIGHT } from '../../src/solar/clear-sky.js';
import { Lineage } from './lineage.js';

interface Shelf {
  readonly issueTimes: number[];
  readonly columns: Map<keyof PastForecast, unknown[]>;
}

/** What a backtest has issued and trained so far. */
export class MemoryArchive {
  readonly lineages = new Map<string, Lineage>();
  private readonly shelves = new Map<string, Shelf>();
  private readonly pooled: ReadonlyMap<string, readonly Model[]>;
  private lastDaily: number | undefined;
  private lastOutlook: { issueTime: number; basis: string } | undefined;

  constructor(
    private readonly history: History,
    private readonly schedule: Site['schedule'],
    private readonly from: number,
    pooled: readonly Model[],
  ) {
    this.pooled = groupBy(pooled, roleName);
  }

  at(time: number): Archive {
    return {
      models: {
        own: async (role) => {
          const lineage = remember(
            this.lineages,
            roleName(role),
            () => new Lineage(this.history, this.schedule, role, this.from),
          );
          const model = await lineage.modelAt(time);
          return model && { id: null, model };
        },
        pooled: (role) => {
          const model = this.pooled.get(roleName(role))?.findLast(({ trainedAt }) => trainedAt <= time);
          return Promise.resolve(model && { id: null, model });
        },
      },
      past: (product, step, from, before) => {
        const { issueTimes, columns } = this.shelf(product, step);
        const span = [firstAtLeast(issueTimes, from), firstAtLeast(issueTimes, before)];
        return Promise.resolve(pastWith((field) => columns.get(field)?.slice(...span) ?? []));
      },
      lastDailyIssue: () => Promise.resolve(this.lastDaily),
      lastOutlookBasis: () => Promise.resolve(this.lastOutlook?.basis),
    };
  }

  add(time: number, step: number, { forecasts, daily, outlook }: Issue): void {
    const keep = (product: Product, period: PeriodForecast, lead: number): void => {
      if (period.clearSky < DAYLIGHT - 1) return;
      const { issueTimes, columns } = this.shelf(product, step);
      issueTimes.push(time);
      const row: PastForecast = { ...period, lead };
      for (const field of PAST_FIELDS) remember(columns, field, () => []).push(row[field]);
    };
    if (time % HOUR === 0) for (const forecast of forecasts) keep('forecast', forecast, forecast.horizon);
    for (const { hours } of daily) for (const hour of hours) keep('daily', hour, hour.leadDays);
    if (daily.length > 0) this.lastDaily = time;
    if (!outlook) return;
    const isFirstOfDay = (this.lastOutlook?.issueTime ?? -Infinity) < floorTo(time, DAY);
    for (const period of outlook.periods)
      if (isFirstOfDay && period.validTime % HOUR === 0) keep('outlook', period, period.leadDays);
    this.lastOutlook = outlook;
  }

  private shelf(product: Product, step: number): Shelf {
    return remember(this.shelves, `${product} ${step}`, () => ({ issueTimes: [], columns: new Map() }));
  }
}
