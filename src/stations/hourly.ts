import { groupBy, unique } from '../base/collections.js';
import { deviation, finite, mean, round } from '../base/numbers.js';
import { HOUR, MINUTE } from '../base/time.js';
import { clearSkyOver, DAYLIGHT, hourInstants, type Sampling } from '../solar/clear-sky.js';
import type { Location } from '../solar/position.js';
import type { CheckedSample } from './quality.js';
import { hourOf } from './sample.js';

/** An hour as it was known at its end. Values that cannot be given are NaN. */
export interface StationHour {
  readonly time: number;
  readonly ghi: number;
  /** When the hour was shown to come from a frozen or dead sensor; Infinity if it never was. */
  readonly retractedAt: number;
  /** The mean with flagged samples left in. */
  readonly raw: number;
  readonly clearSky: number;
  readonly sampling: Sampling;
  /** With hindsight, so for reports only: no forecast may read them. */
  readonly flags: number;
  /** The clear-sky index of the hour's last minutes, and its standard deviation within the hour. */
  readonly lastIndex: number;
  readonly spread: number;
  readonly extras: Readonly<Record<string, number>>;
}

const LEAST_SHARE = 0.75;
const LAST_MINUTES = 10 * MINUTE;

function meanExtras(samples: readonly CheckedSample[]): Record<string, number> {
  const names = unique(samples.flatMap(({ extras }) => Object.keys(extras)));
  return Object.fromEntries(names.map((name) => [name, mean(finite(samples.map(({ extras }) => extras[name])))]));
}

function summarise(time: number, samples: readonly CheckedSample[], location: Location): StationHour {
  const { label, step: found, time: lastStamp } = samples[samples.length - 1];
  const step = found || HOUR;
  const sampling = { label, step, offset: step < 5 * MINUTE ? 0 : (lastStamp - (time - HOUR)) % step };
  const clearSky = clearSkyOver(location, hourInstants(time, sampling));
  const meanOf = (some: readonly CheckedSample[]): number => {
    // Around sunrise, samples from one end of the hour would give a biased mean even when there are enough.
    const lopsided = Math.abs(mean(some.map((sample) => sample.clearSky)) - clearSky) > Math.max(5, 0.05 * clearSky);
    return some.length * found >= LEAST_SHARE * HOUR && !lopsided ? mean(some.map(({ ghi }) => ghi)) : NaN;
  };

  const measured = samples.filter(({ ghi }) => !Number.isNaN(ghi));
  const good = measured.filter(({ flaggedAt }) => flaggedAt > time);
  const lit = good.filter((sample) => sample.clearSky >= DAYLIGHT);
  const last = lit.filter((sample) => sample.time > lit[lit.length - 1].time - LAST_MINUTES);
  const indices = (some: readonly CheckedSample[]): number[] => some.map((sample) => sample.ghi / sample.clearSky);
  const ghi = round(Math.max(0, meanOf(good)), 3);
  // An hour that has a mean without its spell's samples stands.
  const doubted = Number.isNaN(ghi) ? measured : good;
  return {
    time,
    ghi,
    retractedAt: doubted.reduce((first, { spellAt }) => Math.min(first, spellAt), Infinity),
    raw: round(meanOf(measured), 3),
    clearSky,
    sampling,
    flags: measured.reduce((all, { flags }) => all | flags, 0),
    lastIndex: mean(indices(last)),
    spread: deviation(indices(lit)),
    extras: meanExtras(samples),
  };
}

export const hourlyMeans = (samples: readonly CheckedSample[], location: Location): StationHour[] =>
  [...groupBy(samples, hourOf)].map(([time, members]) => summarise(time, members, location));

/** The hour's GHI as far as it is trusted at `asOf`; by default, with all that is known now. */
export const trustedGhi = (hour: StationHour | undefined, asOf: number = Number.MAX_VALUE): number =>
  hour && hour.time <= asOf && hour.retractedAt > asOf ? hour.ghi : NaN;
