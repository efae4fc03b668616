import { finite, orElse, range, sum } from '../base/numbers.js';
import { HOUR } from '../base/time.js';
import type { Site } from '../config/config.js';
import { type Target, targetsOf } from '../forecasting/roles.js';
import { clearSkyOver, DAYLIGHT, sampleInstants, wholePeriod } from '../solar/clear-sky.js';
import { plantAt } from '../solar/plant-changes.js';
import type { Db } from '../store/database.js';
import { dayOn, hasSunSet, type LocalDay, shiftDate } from './days.js';
import { errorScores, type ErrorScores, shareWithin } from '../forecasting/scoring/errors.js';
import { erasOf, type StepEra } from './eras.js';
import { type Lead } from './leads.js';
import { type Outage, loadOutages } from './outages.js';
import { loadPast, type Period, periodsOn, stepsIn } from './past.js';
import { loadSkillCases, type ScoredPower } from './skill.js';
import { measuredIn, valuesIn } from './target-values.js';

export const LONGEST_MONTH = 31;

/** One period with some sun in it. A value that it lacks is NaN. */
interface Pair {
  readonly step: number;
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
  readonly site: Site;
  /** Those that the site had in the month. */
  readonly steps: readonly number[];
  readonly target: Target;
  readonly days: readonly (LocalDay & Balance)[];
  readonly whole: Balance;
  readonly isOver: boolean;
  readonly power: readonly ScoredPower[];
  readonly outages: readonly Outage[];
  /** At the lead chosen. They count nowhere. */
  readonly hindcasts: number;
}

/** A day that is still running is not whole. */
function balanceOf(pairs: readonly Pair[], { plant }: Site, isRunning: boolean = false): Balance {
  const daylight = pairs.filter(({ isDaylight }) => isDaylight);
  const sumOf = (side: 'measured' | 'forecast'): EnergySum => {
    const values = finite(pairs.map((pair) => (pair[side] * pair.step) / HOUR));
    const isWhole = !isRunning && daylight.every((pair) => !Number.isNaN(pair[side]));
    return { value: values.length > 0 || isWhole ? sum(values) : NaN, isWhole };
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

/** The runs of periods of one step. */
function erasIn(periods: readonly Period[]): StepEra[] {
  const starts = periods.filter(({ step }, i) => step !== periods[i - 1]?.step);
  return erasOf(starts.map(({ time, step }) => ({ step, since: time - step })));
}

/** There must be a day. */
export async function loadMonth(
  db: Db,
  site: Site,
  days: readonly LocalDay[],
  lead: Lead,
  now: number,
): Promise<MonthReport> {
  const target = targetsOf(site).includes('power') ? 'power' : 'ghi';
  const periods = (await loadPast(db, site, lead, days, now)).filter(({ time }) => time <= now);
  const pairOf = ({ time, step, forecast: issued, measured: row }: Period): Pair[] => {
    const live = issued?.isHindcast ? undefined : issued;
    const clearSky = live?.clearSky ?? clearSkyOver(site, sampleInstants(time, wholePeriod(step)));
    if (clearSky === 0) return [];
    const measured = measuredIn(target, row);
    const { forecast } = valuesIn(target, live);
    // The first release stored no capacity with a forecast.
    const scale =
      target === 'power' ? orElse(live?.capacityKw ?? NaN, site.plant ? plantAt(site.plant, time).acKw : NaN) : 1;
    return [{ step, isDaylight: clearSky >= DAYLIGHT, measured, forecast, error: (forecast - measured) / scale }];
  };
  const pairs = days.map((day) => periodsOn(day, periods).flatMap(pairOf));
  const steps = periods.length > 0 ? stepsIn(periods) : [site.step];
  const lastDay = days[days.length - 1];
  const span = { from: days[0].from, to: Math.min(lastDay.to, now) };
  return {
    site,
    steps,
    target,
    days: days.map((day, i) => ({
      ...day,
      ...balanceOf(pairs[i], site, !hasSunSet([site], day, now) && day.to > now),
    })),
    whole: balanceOf(pairs.flat(), site),
    isOver: lastDay.to <= now && shiftDate(lastDay.date, 1).endsWith('-01'),
    power:
      target === 'power'
        ? (await loadSkillCases(db, site, { targets: [target], days, lead, eras: erasIn(periods) }, now)).power
        : [],
    outages: await loadOutages(db, site, span, periods),
    hindcasts: periods.filter(({ forecast }) => forecast?.isHindcast && forecast.clearSky >= DAYLIGHT).length,
  };
}
