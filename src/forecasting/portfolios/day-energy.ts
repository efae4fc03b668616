import { orElse, round } from '../../base/numbers.js';
import { HOUR } from '../../base/time.js';
import { localDay, periodsOfDay } from '../local-days.js';
import type { Portfolio } from './portfolio.js';
import { energyOf, isDark, type Measured, type Total } from './totals.js';

/** A local day's energy: what has been measured, and the outlook for the rest. */
export interface DayEnergy {
  readonly day: string;
  /** NaN unless every member is counted through all its daylight. */
  readonly energyKwh: number;
  /** The part of it that was measured. */
  readonly measuredKwh: number;
  /** Where members are missing, what could be counted. Else NaN. */
  readonly partialEnergyKwh: number;
  readonly isComplete: boolean;
  /** The members that lack an outlook for some daylight to come, and a measurement of some that is past. */
  readonly missing: readonly string[];
  readonly unmeasured: readonly string[];
}

/** For this long, a measurement may be on its way, and the outlook stands in for it. */
const ON_ITS_WAY = HOUR;

/** Today and tomorrow. `outlook` and `measured` are at the portfolio's step. */
export function dayEnergies(
  { members, timezone, step }: Portfolio,
  outlook: readonly Total[],
  measured: readonly Measured[],
  now: number,
): DayEnergy[] {
  const byId = new Map(members.map((member) => [member.id, member]));
  const everyone = [...byId.keys()];
  const expected = new Map(outlook.map((period) => [period.validTime, period]));
  const seen = new Map(measured.map((period) => [period.time, period]));

  return [0, 1].map((leadDays) => {
    const day = localDay(timezone, now, leadDays);
    const missing = new Set<string>();
    const unmeasured = new Set<string>();
    let measuredKwh = 0;
    let aheadKwh = 0;
    for (const end of periodsOfDay(timezone, day, step)) {
      const count = (period: Measured | Total | undefined, lacking: readonly string[], noted: Set<string>): number => {
        for (const id of lacking) {
          const member = byId.get(id);
          if (member && !noted.has(id) && !isDark(member, end, step)) noted.add(id);
        }
        return period ? energyOf(orElse(period.powerKw, orElse(period.partialPowerKw, 0)), step) : 0;
      };
      const past = seen.get(end);
      const ahead = expected.get(end);
      const isAwaited = end > now - ON_ITS_WAY && ahead?.isComplete && past?.unmeasured.length !== 0;
      if (end > now || isAwaited) aheadKwh += count(ahead, ahead?.missing ?? everyone, missing);
      else measuredKwh += count(past, past?.unmeasured ?? everyone, unmeasured);
    }
    const isComplete = missing.size + unmeasured.size === 0;
    const counted = round(measuredKwh + aheadKwh, 1);
    return {
      day,
      energyKwh: isComplete ? counted : NaN,
      measuredKwh: unmeasured.size === 0 ? round(measuredKwh, 1) : NaN,
      partialEnergyKwh: isComplete || counted === 0 ? NaN : counted,
      isComplete,
      missing: [...missing].sort(),
      unmeasured: [...unmeasured].sort(),
    };
  });
}
