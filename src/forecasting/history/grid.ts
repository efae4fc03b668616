import type { Limit } from '../../solar/plant-limits.js';
import type { StationPeriod } from '../../stations/periods.js';
import { ByPeriod } from './by-period.js';
import type { Lattice, NwpPeriod } from './nwp-period.js';

/** What depends on how the station samples. */
export interface Sky extends Lattice {
  readonly clearSky: ByPeriod<number>;
  readonly clearPower: ByPeriod<number>;
  readonly nwp: ByPeriod<NwpPeriod[]>;
}

/** The measurements on one grid. */
export interface Grid {
  readonly step: number;
  readonly ordered: readonly StationPeriod[];
  readonly times: readonly number[];
  readonly periods: ByPeriod<StationPeriod>;
  /** For each version of the limits. */
  readonly limited: Map<readonly Limit[], ByPeriod<boolean>>;
  readonly skies: Map<string, Sky>;
}

export function gridOf(step: number, ordered: readonly StationPeriod[]): Grid {
  const times = ordered.map(({ time }) => time);
  const periods = new ByPeriod<StationPeriod>(step, times);
  for (const period of ordered) periods.set(period.time, period);
  return { step, ordered, times, periods, limited: new Map(), skies: new Map() };
}
