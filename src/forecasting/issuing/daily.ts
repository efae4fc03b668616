import { orElse, round, sum } from '../../base/numbers.js';
import { DAY, floorTo, HOUR } from '../../base/time.js';
import { DAYLIGHT } from '../../solar/clear-sky.js';
import { bandOf, type Estimate, type PastEstimate } from './bands.js';
import type { Known } from '../history/history.js';
import { rawWrf } from '../features/indices.js';
import type { ModelSource } from './issue.js';
import { hoursOfDay, localDay } from '../local-days.js';
import { estimate } from '../training/model.js';
import { type Power, powerConverter } from './power.js';
import { roleOf, type SiteSettings } from '../settings.js';
import { situationOf } from '../features/situation.js';

export interface DailyHour extends Estimate, Power {
  readonly validTime: number;
  readonly p10: number;
  readonly p90: number;
  readonly clearSky: number;
  readonly rawWrf: number;
}

/** Totals are in kWh/m², and NaN unless every daylight hour has a value. */
export interface DailyForecast {
  readonly issueTime: number;
  readonly day: string;
  /** 0 for today, 1 for tomorrow. */
  readonly leadDays: number;
  readonly modelId: number | null;
  readonly hours: readonly DailyHour[];
  readonly total: number;
  readonly rawWrfTotal: number;
  /** Measured on the last whole day before the issue. */
  readonly previousDayTotal: number;
}

export type PastDailyHour = PastEstimate & Pick<DailyForecast, 'leadDays'>;

/** The UTC hour of the day at which the sun's mean time is `solarHour`. */
export const utcHourOf = (longitude: number, solarHour: number): number =>
  (Math.round(solarHour - longitude / 15) + 48) % 24;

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

/** Today's and tomorrow's curves from the WRF-only model, as far as WRF reaches. */
export async function issueDaily(
  known: Known,
  models: ModelSource,
  past: readonly PastDailyHour[],
): Promise<DailyForecast[]> {
  const stored = await models(roleOf('wrf', 0));
  if (!stored) return [];
  const { timezone } = known.site;
  const toPower = powerConverter(known);
  const previousDayTotal = dayTotal(known, hoursOfDay(timezone, localDay(timezone, known.time, -1)), known.ghi);

  return [0, 1].flatMap((leadDays): DailyForecast[] => {
    const day = localDay(timezone, known.time, leadDays);
    const all = hoursOfDay(timezone, day);
    const alike = past.filter((each) => each.leadDays === leadDays);
    const hours = all.flatMap((validTime): DailyHour[] => {
      const result = known.wrf(validTime) && estimate(stored.model, situationOf(known, validTime));
      if (!result) return [];
      const band = bandOf(result, result.upperWidth > 0 ? alike : [], known, validTime);
      const sky = { clearSky: round(known.clearSky(validTime), 2), rawWrf: round(rawWrf(known, validTime), 2) };
      return [{ ...result, ...band, ...sky, ...toPower(validTime, { ghi: result.ghi, ...band }), validTime }];
    });
    if (!hours.some(({ clearSky }) => clearSky > 0)) return [];
    const total = dayTotal(known, all, (hour) => hours.find(({ validTime }) => validTime === hour)?.ghi ?? NaN);
    const rawWrfTotal = dayTotal(known, all, (hour) => rawWrf(known, hour));
    return [{ issueTime: known.time, day, leadDays, modelId: stored.id, hours, total, rawWrfTotal, previousDayTotal }];
  });
}
