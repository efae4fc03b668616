import type { Sampling } from '../../solar/clear-sky.js';
import type { Means } from '../../stations/periods.js';
import type { Losses } from '../losses/loss.js';
import type { Target } from '../roles.js';
import type { Delays, SiteSettings } from '../settings.js';
import type { Limit } from '../../solar/plant-limits.js';
import type { NwpPeriod } from './nwp-period.js';
import type { PartialPeriod } from './partial-period.js';

export interface FeedExtent {
  /** Of each feed, the start and the end of its newest available run that reaches ahead. */
  readonly newest: readonly { readonly initTime: number; readonly end: number }[];
  /** The last time that any run reaches. −Infinity if there is none. */
  readonly end: number;
}

/** A site's past on one grid, as it could be known at one time. Everything that forecasts reads its data through this. */
export interface Known {
  readonly site: SiteSettings;
  readonly time: number;
  /** `time`, or the end of the period before if the last is a stand-in, which has only GHI or power. */
  readonly lastWhole: number;
  /** The length of a period. Each is named by its end. */
  readonly step: number;
  readonly sampling: Sampling;
  /** For each feed of measurements, the time up to which its samples, and the flags that they prove, may have arrived. */
  readonly arrivedUntil: Readonly<Record<keyof Delays, number>>;
  /** Undefined for a period that has not arrived, has no samples, or came from a sensor since found faulty. */
  readonly station: (end: number) => Means | undefined;
  /** The same for the plant's power, which may arrive at another time. Only its power may be read. */
  readonly meter: (end: number) => Means | undefined;
  /** What has arrived of a period whose last samples have not. Undefined if nothing has, or all. */
  readonly partial: (target: Target, end: number) => PartialPeriod | undefined;
  /**
   * As if it were the earlier time `end`, but with the weather runs, limits and flags that are known by now. `standIn`
   * takes the place of the period that ends then.
   */
  readonly rewound: (end: number, standIn?: Means) => Known;
  /** NaN where there is no trusted measurement. */
  readonly ghi: (end: number) => number;
  /** A satellite's GHI in a daylight period, corrected to the pyranometer if there is one. NaN where there is none. */
  readonly satellite: (end: number) => number;
  /** The end of its newest value in daylight. −Infinity if there is none. */
  readonly satelliteUntil: () => number;
  /** The same knowledge, but each quantity has the satellite's estimate where it has no measurement. Never for scores. */
  readonly withSatellite: () => Known;
  readonly clearSky: (end: number) => number;
  /** From the first feed that covers the period: its newest run that is available and past its spin-up. */
  readonly nwp: (end: number) => NwpPeriod | undefined;
  /** The same knowledge, with one weather feed alone. */
  readonly ofFeed: (name: string) => Known;
  /** What was known when this UTC day began, but under the limits as they stand. */
  readonly atDayStart: () => Known;
  readonly feedExtent: () => FeedExtent;
  /** Changes with any value of a run that serves a time after `since`, or with those of `only` one variable. */
  readonly weatherChecksum: (since: number, only?: string) => number;
  /** What the plant delivered, outages included. NaN where there is no trusted measurement. */
  readonly powerKw: (end: number) => number;
  /** As they stood at `time`: those below the plant's capacity. */
  readonly limits: readonly Limit[];
  /** If the plant has been found to be down now: since when. */
  readonly downSince: () => number | undefined;
  /** Whether it has been found to have been down during a period. */
  readonly wasDown: (end: number) => boolean;
  /** When only part of it was in service. A neighbour has none: its power is as metered. */
  readonly losses: () => Losses;
  readonly of: (target: Target) => Quantity;
  /** What was known of the neighbours at the same time: on this grid if they have it, and else by the hour. */
  readonly neighbours: () => readonly { readonly km: number; readonly known: Known }[];
}

/**
 * GHI or power, beside its own value under a clear sky. Power is in thousandths of the plant's capacity, so that both
 * reach about 1,000, and features, references and bands serve them alike.
 */
export interface Quantity {
  readonly known: Known;
  readonly target: Target;
  /** The W/m² or kW in one of its units in a period. It follows the plant's changes. */
  readonly unit: (end: number) => number;
  /** NaN unless it is trusted, and shows the sky: power under a limit or in an outage does not. In a partial loss it is the whole plant's. */
  readonly measured: (end: number) => number;
  readonly clear: (end: number) => number;
  /** By WRF alone. */
  readonly modelled: (end: number) => number;
  /** The clear-sky index of a period's last minutes, and its standard deviation within the period. */
  readonly lastIndex: (end: number) => number;
  readonly spread: (end: number) => number;
  /** Whether the instrument has reported a period. In the dark, an offset does not make it silent. */
  readonly reported: (end: number) => boolean;
  /** The newest daylight period with a measurement. */
  readonly lastMeasured: () => number | undefined;
  /** What has been worked out so far that all targets of this issue share. */
  readonly shared: Map<string, number>;
}
