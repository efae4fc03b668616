import { remember } from '../../base/collections.js';
import { DAY, floorTo, HOUR } from '../../base/time.js';
import { DAYLIGHT, periodInstants } from '../../solar/clear-sky.js';
import { plantAt } from '../../solar/plant-changes.js';
import { nominalPower } from '../../solar/plant-power.js';
import { type Target, targetsOf } from '../roles.js';
import type { SiteSettings } from '../settings.js';
import type { Known, Quantity } from './known.js';
import type { PartialPeriod } from './partial-period.js';
import { type Correction, fitCorrection, UNCORRECTED } from './satellite-correction.js';
import { newestDaylight, type SatellitePeriod, satellitePeriod, type SatelliteSeries } from './satellite-series.js';

/** What a satellite had shown of a site by one time, corrected to the site. It is never a measurement. */
export interface SatelliteView {
  /** The end of its newest value in daylight. */
  readonly newest: number;
  /** What the site would have measured in a whole period, in the quantity's units. NaN if that is not known. */
  readonly estimate: (target: Target, end: number) => number;
  /** Its `Known`, with the estimates in each quantity where that has no measurement. */
  readonly fill: () => Known;
}

/** Live, the site's own samples are loaded only for the last hours. */
const INCOMPLETE_SPAN = 3 * HOUR;

/** A satellite's GHI in a quantity's units: for power, through the plant's description. */
function suggestion({ known, target, unit }: Quantity, end: number, index: number): number {
  const { site, step, sampling, clearSky } = known;
  const ghi = index * clearSky(end);
  if (target === 'ghi' || !site.plant) return ghi;
  return nominalPower(plantAt(site.plant, end), site, periodInstants(end, step, sampling), ghi) / unit(end);
}

function filledQuantity(
  own: Quantity,
  known: Known,
  newest: number,
  estimateOf: (end: number) => PartialPeriod | null,
): Quantity {
  const { site, time, step, clearSky } = known;
  // Live, most of a period already has a mean. A replay has none until all has come, and the two must agree.
  const isIncomplete = (end: number): boolean =>
    site.delays !== undefined &&
    end > time - INCOMPLETE_SPAN &&
    end <= known.lastWhole &&
    own.known.partial(own.target, end) !== undefined;
  const standIn = (end: number): PartialPeriod | null =>
    own.measured(end) >= 0 && !isIncomplete(end) ? null : estimateOf(end);
  const measured = (end: number): number => {
    const period = standIn(end);
    return period ? period.index * own.clear(end) : own.measured(end);
  };
  // Many satellite products have no rows at night. One that has shown nothing of the last day is silent.
  const isSeenDark = (end: number): boolean => clearSky(end) < DAYLIGHT && end <= time && end < newest + DAY;
  return {
    ...own,
    known,
    measured,
    lastIndex: (end) => standIn(end)?.lastIndex ?? own.lastIndex(end),
    spread: (end) => standIn(end)?.spread ?? own.spread(end),
    reported: (end) => measured(end) >= 0 || isSeenDark(end),
    lastMeasured: () => (newest > -Infinity ? floorTo(newest, step) : own.lastMeasured()),
  };
}

/** Holds a site's satellite data, later data included, for its `History` to hand out. */
export class Satellite {
  private readonly corrections = new Map<string, Correction>();
  /** After this long, both sides of a pair have normally come. Live and replayed issues thus fit to the same pairs. */
  private readonly settling: number;

  /** `allUpTo` gives all that was measured up to a time, however late it came. */
  constructor(
    private readonly site: SiteSettings,
    private readonly series: SatelliteSeries,
    private readonly allUpTo: (time: number, step: number) => Known,
  ) {
    this.settling = Math.max(site.satellite?.availableAfter ?? 0, ...Object.values(site.delays ?? {}));
  }

  /** `own` gives the quantities as they are measured. */
  view(known: Known, own: (target: Target) => Quantity, knownAt: number, arrivedUntil: number): SatelliteView {
    const { time, step } = known;
    const fittedUntil = floorTo(knownAt - this.settling, DAY);
    const corrections: Partial<Record<Target, Correction>> = {};
    const periodAt = (end: number): SatellitePeriod | undefined =>
      end <= time ? this.periodAt(known, end, arrivedUntil) : undefined;

    /** As indices of the target. */
    const corrected = (target: Target, end: number, period: SatellitePeriod): SatellitePeriod => {
      const quantity = own(target);
      const clear = quantity.clear(end);
      const factor = (corrections[target] ??= this.correction(target, fittedUntil, step))(end);
      const indexOf = (index: number): number => (factor * suggestion(quantity, end, index)) / clear;
      const index = indexOf(period.index);
      return { ...period, index, lastIndex: period.lastIndex === period.index ? index : indexOf(period.lastIndex) };
    };
    const wholes = { ghi: new Map<number, SatellitePeriod | null>(), power: new Map<number, SatellitePeriod | null>() };
    const whole = (target: Target, end: number): SatellitePeriod | null =>
      remember(wholes[target], end, () => {
        const period = periodAt(end);
        return period?.isWhole ? corrected(target, end, period) : null;
      });
    const estimate = (target: Target, end: number): number =>
      (whole(target, end)?.index ?? NaN) * own(target).clear(end);
    const newest = newestDaylight(this.series, Math.min(time, arrivedUntil));

    const fill = (): Known => {
      const quantities: Partial<Record<Target, Quantity>> = {};
      const filled: Known = {
        ...known,
        of: (target) =>
          (quantities[target] ??= filledQuantity(own(target), filled, newest, (end) => whole(target, end))),
        partial(target, end) {
          const period = periodAt(end);
          return period && !period.isWhole ? corrected(target, end, period) : undefined;
        },
      };
      return filled;
    };
    return { newest, estimate, fill };
  }

  private periodAt({ step, clearSky }: Known, end: number, arrivedUntil: number): SatellitePeriod | undefined {
    return satellitePeriod(this.series, { end, step, clearSky: clearSky(end) }, arrivedUntil);
  }

  private correction(target: Target, until: number, step: number): Correction {
    if (!targetsOf(this.site).includes(target)) return UNCORRECTED;
    return remember(this.corrections, `${target} ${until} ${step}`, () => {
      const quantity = this.allUpTo(until, step).of(target);
      return fitCorrection(quantity, (end) => {
        const period = this.periodAt(quantity.known, end, until);
        return period?.isWhole ? suggestion(quantity, end, period.index) : NaN;
      });
    });
  }
}
