import { groupBy, remember } from '../../base/collections.js';
import { ceilTo, DAY, HOUR, timesBetween } from '../../base/time.js';
import { clearSkyOver, DAYLIGHT, hourInstants, type Sampling, WHOLE_HOUR } from '../../solar/clear-sky.js';
import { type StationHour, trustedGhi } from '../../stations/hourly.js';
import type { SiteSettings } from '../settings.js';
import { type AvailableFrame, type WrfHour, wrfHourOf } from './wrf-run.js';

/** No feature or band looks further back than this, so a stage may load just this much and get the same result. */
export const LOOKBACK = 31 * DAY;
/** Nor does any look further back than this at a WRF variable other than the radiation and T2. */
export const WRF_DETAIL_LOOKBACK = DAY;

/** What depends on how the station samples. */
interface Grid {
  readonly sampling: Sampling;
  readonly clearSky: Map<number, number>;
  readonly wrf: Map<number, WrfHour[]>;
}

/** A site's past as it could be known at one time. Everything that forecasts reads its data through this. */
export interface Known {
  readonly site: SiteSettings;
  readonly time: number;
  readonly sampling: Sampling;
  /** Undefined for an hour that is not over, has no samples, or came from a sensor since found faulty. */
  readonly station: (hour: number) => StationHour | undefined;
  /** NaN where there is no trusted measurement. */
  readonly ghi: (hour: number) => number;
  readonly clearSky: (hour: number) => number;
  /** From the newest run that is available and past its spin-up. */
  readonly wrf: (hour: number) => WrfHour | undefined;
  /** The newest daylight hour with a trusted measurement. */
  readonly lastMeasured: () => number | undefined;
}

/** Holds a site's data, later data included, and hands it out only under the as-of rule. */
export class History {
  private readonly hours: Map<number, StationHour>;
  private readonly runsByHour = new Map<number, AvailableFrame[][]>();
  private readonly grids = new Map<string, Grid>();

  /** `ordered` is in time order. */
  constructor(
    readonly site: SiteSettings,
    private readonly ordered: readonly StationHour[],
    frames: readonly AvailableFrame[],
  ) {
    this.hours = new Map(ordered.map((hour) => [hour.time, hour]));
    const usable = frames.filter(
      ({ initTime, validTime, values }) =>
        validTime > initTime && validTime - initTime >= site.spinUp && 'SWDOWN' in values,
    );
    for (const [, run] of [...groupBy(usable, ({ initTime }) => initTime)].sort(([a], [b]) => b - a)) {
      run.sort((a, b) => a.validTime - b.validTime);
      for (const hour of timesBetween(ceilTo(run[0].validTime, HOUR), run[run.length - 1].validTime, HOUR)) {
        remember(this.runsByHour, hour, () => []).push(run);
      }
    }
  }

  asOf(time: number): Known {
    const newest = this.lastAtOrBefore(time);
    const { sampling, clearSky, wrf } = this.gridFor(this.ordered[newest]?.sampling ?? WHOLE_HOUR);
    const runsFor = (hour: number): WrfHour[] =>
      (this.runsByHour.get(hour) ?? []).flatMap((run) => wrfHourOf(run, hour, sampling, this.site) ?? []);
    return {
      site: this.site,
      time,
      sampling,
      station: (hour) => {
        const found = this.hours.get(hour);
        return found && hour <= time && found.retractedAt > time ? found : undefined;
      },
      ghi: (hour) => trustedGhi(this.hours.get(hour), time),
      clearSky: (hour) => remember(clearSky, hour, () => clearSkyOver(this.site, hourInstants(hour, sampling))),
      wrf: (hour) => remember(wrf, hour, () => runsFor(hour)).find(({ availableAt }) => availableAt <= time),
      lastMeasured: () =>
        this.ordered.findLast((hour) => hour.clearSky >= DAYLIGHT && !Number.isNaN(trustedGhi(hour, time)))?.time,
    };
  }

  private lastAtOrBefore(time: number): number {
    let [low, high] = [-1, this.ordered.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.ordered[middle].time <= time) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  private gridFor(sampling: Sampling): Grid {
    const key = `${sampling.label} ${sampling.step} ${sampling.offset}`;
    return remember(this.grids, key, () => ({ sampling, clearSky: new Map(), wrf: new Map() }));
  }
}
