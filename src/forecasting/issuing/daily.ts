import { orElse, round, sum } from '../../base/numbers.js';
import { DAY, floorTo, HOUR } from '../../base/time.js';
import { DAYLIGHT } from '../../solar/clear-sky.js';
import { utcHourOf } from '../../solar/position.js';
import { rawWrf } from '../features/indices.js';
import type { Known } from '../history/known.js';
import { hoursOfDay, localDay } from '../local-days.js';
import type { SiteSettings } from '../settings.js';
import type { Calibration } from './calibration.js';
import type { Models } from './ladder.js';
import { forecastDay, type OutlookPeriod } from './outlook.js';

/** Totals are in kWh/m², and NaN unless every daylight hour has a value. */
export interface DailyForecast {
  readonly issueTime: number;
  readonly day: string;
  /** 0 for today, 1 for tomorrow. */
  readonly leadDays: number;
  readonly modelId: number | null;
  readonly hours: readonly OutlookPeriod[];
  readonly total: number;
  readonly rawWrfTotal: number;
  /** The plant's expected energy in kWh. */
  readonly energyKwh: number;
  /** Measured on the last whole day before the issue. */
  readonly previousDayTotal: number;
}

/** The product is due from the site's morning until it has been issued, so a late WRF run only delays it. */
export function dailyIsDue(
  { longitude, dailyHour }: SiteSettings,
  time: number,
  lastIssue: number | undefined,
): boolean {
  const morning = utcHourOf(longitude, dailyHour) * HOUR;
  return lastIssue === undefined || lastIssue < floorTo(time - morning, DAY) + morning;
}

/** Hours of twilight and night count as zero where they have no value. */
export function dayTotal(known: Known, hours: readonly number[], value: (hour: number) => number): number {
  return round(
    sum(
      hours.map((hour) =>
        known.clearSky(hour) >= DAYLIGHT ? value(hour) : known.clearSky(hour) > 0 ? orElse(value(hour), 0) : 0,
      ),
    ) / 1000,
    4,
  );
}

/** The morning's outlook for the whole of today and tomorrow, by the hour, with their totals. */
export async function issueDaily(known: Known, models: Models, calibration: Calibration): Promise<DailyForecast[]> {
  const { timezone } = known.site;
  const previousDayTotal = dayTotal(known, hoursOfDay(timezone, localDay(timezone, known.time, -1)), known.ghi);
  const products: DailyForecast[] = [];
  for (const leadDays of [0, 1]) {
    const hours = await forecastDay({ known, models, calibration, rules: [] }, leadDays, -Infinity);
    if (!hours.some(({ clearSky }) => clearSky > 0)) continue;
    const [{ day, modelId }] = hours;
    const all = hoursOfDay(timezone, day);
    const totalOf = (field: 'ghi' | 'powerKw'): number =>
      dayTotal(known, all, (hour) => hours.find(({ validTime }) => validTime === hour)?.[field] ?? NaN);
    const totals = {
      total: totalOf('ghi'),
      energyKwh: round(1000 * totalOf('powerKw'), 1),
      rawWrfTotal: dayTotal(known, all, (hour) => rawWrf(known, hour)),
    };
    products.push({ issueTime: known.time, day, leadDays, modelId, hours, previousDayTotal, ...totals });
  }
  return products;
}
