import { unique } from '../base/collections.js';
import { finite, orElse, range, sum } from '../base/numbers.js';
import { HOUR, timesBetween } from '../base/time.js';
import type { Site } from '../config/config.js';
import type { Target } from '../forecasting/roles.js';
import { clearSkyOver, DAYLIGHT, sampleInstants, wholePeriod } from '../solar/clear-sky.js';
import type { Db } from '../store/database.js';
import type { LeadForecast } from './leads.js';
import { dayOn, hasSunSet, type LocalDay, shiftDate } from './days.js';
import { periodEnds } from '../forecasting/local-days.js';
import { errorScores, type ErrorScores, shareWithin } from '../forecasting/scoring/errors.js';
import { type Lead, leadsOf } from './leads.js';
import { type Outage, loadOutages } from './outages.js';
import { loadOutturn, type Outturn, scoredTarget } from './outturn.js';
import { measuredIn, valuesIn } from './target-values.js';

export const LONGEST_MONTH = 31;

/** One period with some sun in it. A value that it lacks is NaN. */
interface Pair {
  readonly isDaylight: boolean;
  readonly measured: number;
  readonly forecast: number;
  /** In W/m², or as a share of the capacity that the plant had then. */
  readonly error: number;
}

/** In kWh or Wh/m²: NaN with no value at all, and not whole if a daylight period lacks one. */
export interface EnergySum {
  readonly value: number;
  readonly isWhole: boolean;
}

/** Its errors are over the scored periods, in W/m² or as shares of the capacity. */
export interface Balance extends ErrorScores {
  readonly measured: EnergySum;
  readonly forecast: EnergySum;
  /** The daylight periods that have passed, and those of them with both a measurement and a live forecast. */
  readonly periods: number;
  readonly scored: number;
  /** Only of power. */
  readonly withinTolerance: number;
}

export interface MonthReport {
  /** With the step that the month is given at. */
  readonly site: Site;
  readonly target: Target;
  readonly days: readonly (LocalDay & Balance)[];
  readonly whole: Balance;
  readonly isOver: boolean;
  readonly outturn: Outturn;
  readonly outages: readonly Outage[];
  /** At the lead chosen. They count nowhere. */
  readonly hindcasts: number;
}

/** A day that is still running is not whole. */
function balanceOf(pairs: readonly Pair[], { step, plant }: Site, isRunning: boolean = false): Balance {
  const daylight = pairs.filter(({ isDaylight }) => isDaylight);
  const sumOf = (side: 'measured' | 'forecast'): EnergySum => {
    const values = pairs.map((pair) => pair[side]).filter(Number.isFinite);
    const isWhole = !isRunning && daylight.every((pair) => !Number.isNaN(pair[side]));
    return { value: values.length > 0 || isWhole ? (sum(values) * step) / HOUR : NaN, isWhole };
  };
  const errors = finite(daylight.map(({ error }) => error));
  return {
    measured: sumOf('measured'),
    forecast: sumOf('forecast'),
    periods: daylight.length,
    scored: errors.length,
    ...errorScores(errors),
    withinTolerance: plant ? shareWithin(errors, plant.tolerance) : NaN,
  };
}

/** The days of a month, YYYY-MM, that have begun. */
export const daysOfMonth = (timezone: string, month: string, now: number): LocalDay[] =>
  range(LONGEST_MONTH)
    .map((i) => shiftDate(`${month}-01`, i))
    .filter((date) => date.startsWith(month))
    .map((date) => dayOn(timezone, date))
    .filter(({ from }) => from < now);

async function monthOnGrid(
  db: Db,
  site: Site,
  days: readonly LocalDay[],
  lead: Lead,
  now: number,
): Promise<MonthReport> {
  const { step } = site;
  const target = scoredTarget(site);
  const leads = unique([...leadsOf(site), lead]);
  const outturn = await loadOutturn(db, site, leads, days, now);
  const { live, hindcasts } = outturn.issued[leads.indexOf(lead)];
  const forecasts = new Map<number, LeadForecast>(live.map((row) => [row.validTime, row]));
  // The first release stored no capacity with a forecast.
  const scaleOf = (row: LeadForecast | undefined): number =>
    target === 'power' ? orElse(row?.capacityKw ?? NaN, site.plant?.acKw ?? NaN) : 1;
  const pairsOf = (day: LocalDay): Pair[] => {
    const { first, last } = periodEnds(day, step);
    return timesBetween(first, Math.min(last, now), step).flatMap((time) => {
      const row = forecasts.get(time);
      const clearSky = row?.clearSky ?? clearSkyOver(site, sampleInstants(time, wholePeriod(step)));
      if (clearSky === 0) return [];
      const measured = measuredIn(target, outturn.measured.get(time));
      const { forecast } = valuesIn(target, row);
      return [{ isDaylight: clearSky >= DAYLIGHT, measured, forecast, error: (forecast - measured) / scaleOf(row) }];
    });
  };
  const pairs = days.map(pairsOf);
  const lastDay = days[days.length - 1];
  const span = { from: days[0].from, to: Math.min(lastDay.to, now) };
  return {
    site,
    target,
    days: days.map((day, i) => ({
      ...day,
      ...balanceOf(pairs[i], site, !hasSunSet([site], day, now) && day.to > now),
    })),
    whole: balanceOf(pairs.flat(), site),
    isOver: lastDay.to <= now && shiftDate(lastDay.date, 1).endsWith('-01'),
    outturn,
    outages: await loadOutages(db, site, span, [...outturn.measured.values()]),
    hindcasts: hindcasts.filter(({ clearSky }) => clearSky >= DAYLIGHT).length,
  };
}

/** By the hour where only that has forecasts: the steps' have been pruned, or the site had none yet. There must be a day. */
export async function loadMonth(
  db: Db,
  site: Site,
  days: readonly LocalDay[],
  lead: Lead,
  now: number,
): Promise<MonthReport> {
  const month = await monthOnGrid(db, site, days, lead, now);
  if (site.step === HOUR || month.whole.scored > 0) return month;
  const hourly = await monthOnGrid(db, { ...site, step: HOUR, reach: HOUR }, days, lead, now);
  return hourly.whole.scored > 0 ? hourly : month;
}
