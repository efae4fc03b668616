import type { StationPeriod } from '../../stations/periods.js';
import type { Lattice, WrfPeriod } from './wrf-run.js';

/** What depends on how the station samples, by the period's number. */
export interface Sky extends Lattice {
  readonly clearSky: Map<number, number>;
  readonly clearPower: Map<number, number>;
  readonly wrf: Map<number, WrfPeriod[]>;
}

/** The measurements on one grid. */
export interface Grid {
  readonly step: number;
  readonly ordered: readonly StationPeriod[];
  readonly times: readonly number[];
  /** By the period's number, which is a far quicker key than its time. */
  readonly periods: ReadonlyMap<number, StationPeriod>;
  readonly limited: Map<number, boolean>;
  readonly skies: Map<string, Sky>;
}

export function gridOf(step: number, ordered: readonly StationPeriod[]): Grid {
  const periods = new Map(ordered.map((period) => [period.time / step, period]));
  return { step, ordered, times: ordered.map(({ time }) => time), periods, limited: new Map(), skies: new Map() };
}
