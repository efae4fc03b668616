import { groupBy } from '../base/collections.js';
import { sum } from '../base/numbers.js';
import { DAY, floorTo, HOUR, MINUTE, roundTo } from '../base/time.js';
import { clearSkyOver, hourInstants, sampleInstants, wholePeriod } from '../solar/clear-sky.js';
import type { Limit } from '../solar/plant-limits.js';
import type { Location } from '../solar/position.js';
import { powerColumnOf, type StationSite } from './checked-sample.js';
import type { Conversion } from './conversion.js';
import { FLAGS, POWER_FLAGS } from './flags.js';
import { hourlyMeans, periodMeans, type StationPeriod } from './periods.js';
import { checkSamples } from './quality.js';
import type { Sample } from './sample.js';

/** An hour's mean as a sample, stamped like the hour's last one. */
function asSample({ time, raw, extras, sampling: { label, step } }: StationPeriod): Sample {
  return { time: label === 'start' ? time - step : time, label, ghi: raw, suspect: false, extras };
}

/** An hour as it would have been read. Its time is the end of its span, which may be off the hour. */
export function convertHour(hour: StationPeriod, convert: Conversion, previous?: StationPeriod): StationPeriod {
  const { step } = hour.sampling;
  const { time, label, ghi, extras } = convert(asSample(hour), step, previous && asSample(previous));
  const scale = ghi === hour.raw ? 1 : ghi / hour.raw;
  return {
    ...hour,
    time: label === 'start' ? time + step : time,
    raw: ghi,
    ghi: Number.isFinite(scale) ? hour.ghi * scale : ghi,
    lastIndex: hour.lastIndex * scale,
    spread: hour.spread * scale,
    sampling: { ...hour.sampling, label },
    extras,
  };
}

/** A mean whose span is further than this from a whole hour cannot stand for that hour. */
const MOST_SKEW = 5 * MINUTE;
const SUN_FLAGS = FLAGS.impossible | FLAGS.extremely_rare | FLAGS.night_offset | FLAGS.dead;

/**
 * Hours whose samples are gone, with the clear sky of `location`. With `recheck`, the flags that depend on the sun
 * are judged again, from the means.
 */
export function reviseHours(hours: readonly StationPeriod[], location: Location, recheck: boolean): StationPeriod[] {
  const wholeHour = ({ time }: StationPeriod): number => roundTo(time, HOUR);
  const means = hours.map((hour): Sample => ({
    ...asSample(hour),
    time: wholeHour(hour),
    label: hour.sampling.label === 'instant' && hour.sampling.step === HOUR ? 'instant' : 'end',
  }));
  const checked = recheck ? checkSamples(means, location, HOUR) : [];
  return hours.map((hour, i) => {
    const time = wholeHour(hour);
    const clearSky = clearSkyOver(location, hourInstants(time, hour.sampling));
    // Indices within the hour can be rescaled only while the sun's course is much the same.
    const rescale = recheck ? NaN : hour.clearSky / clearSky;
    const revised = { ...hour, time, clearSky, lastIndex: hour.lastIndex * rescale, spread: hour.spread * rescale };
    if (!recheck) return revised;
    const [judged] = hourlyMeans([checked[i]], location);
    const lasting = hour.flags & ~SUN_FLAGS & ~POWER_FLAGS;
    const wasDoubted = (hour.flags & SUN_FLAGS) !== 0 && lasting === 0;
    const trusted = wasDoubted || Number.isNaN(judged.ghi) ? judged.ghi : hour.ghi;
    const retractedAt = wasDoubted ? judged.retractedAt : Math.min(hour.retractedAt, judged.retractedAt);
    return {
      ...revised,
      ghi: trusted,
      flags: lasting | (hour.flags & POWER_FLAGS) | (judged.flags & SUN_FLAGS),
      retractedAt: Math.abs(hour.time - time) > MOST_SKEW ? time : retractedAt,
    };
  });
}

/** Periods whose samples are gone, with their power read and checked again from their columns' means. */
export function withPowerFromExtras(
  periods: readonly StationPeriod[],
  station: StationSite,
  step: number,
  limits: readonly Limit[] = [],
): StationPeriod[] {
  const means = periods.map(({ time, ghi, extras }): Sample => ({ time, label: 'end', ghi, suspect: false, extras }));
  // A period's mean is a rate already.
  const ofRates = {
    ...station,
    station: undefined,
    plant: station.plant && { ...station.plant, powerColumn: powerColumnOf(station.plant), isEnergy: false },
  };
  const judged = periodMeans(checkSamples(means, ofRates, step, limits), station, step);
  return periods.map((period, i) => {
    const { powerKw, powerRetractedAt, downAt, downSince, flags } = judged[i];
    const power = { powerKw, powerRetractedAt, downAt, downSince, powerLastIndex: NaN, powerSpread: NaN };
    return { ...period, ...power, flags: (period.flags & ~POWER_FLAGS) | (flags & POWER_FLAGS) };
  });
}

/** As shares of clear sky. */
const DARKEST_DAY = 0.01;
const BRIGHTEST = 1.1;

/** The share of a day's light that the sun cannot have given, or 1 for a day too dark to be real. */
function misfit(hours: readonly StationPeriod[], location: Location): number {
  const measured = hours.filter(({ raw }) => !Number.isNaN(raw));
  const clear = measured.map(({ time }) => clearSkyOver(location, sampleInstants(time, wholePeriod(HOUR))));
  const light = sum(measured.map(({ raw }) => Math.max(0, raw)));
  if (light < DARKEST_DAY * sum(clear)) return 1;
  return light > 0 ? sum(measured.map(({ raw }, i) => Math.max(0, raw - BRIGHTEST * clear[i]))) / light : 0;
}

/** The misfit that a day must show to overrule what the files suggest. */
const EVIDENCE = 0.004;
/** Short of one of these, a difference may come from shade or calibration. */
const VISIBLE_SHIFT = 30 * MINUTE;
const GROSS_MISFIT = 0.1;

/**
 * An edit corrects the settings, or follows a change in the logger, perhaps some days late. This gives the time from
 * which stored hours fit the sun better converted than as they are: -Infinity for all, Infinity for none. Where the
 * sun cannot tell, `presumed` decides.
 */
export function wrongSince(
  hours: readonly StationPeriod[],
  convert: Conversion,
  location: Location,
  presumed: boolean,
): number {
  const solarOffset = Math.round(location.longitude / 15) * HOUR;
  const days = [...groupBy(hours, ({ time }) => floorTo(time + solarOffset, DAY) - solarOffset)];
  const gains = days.map(([start, day]) => {
    const converted = day.map((hour, j) => convertHour(hour, convert, day[j - 1]));
    const better = misfit(day, location) - misfit(converted, location);
    const shifted = converted.some(({ time }, hour) => Math.abs(time - day[hour].time) >= VISIBLE_SHIFT);
    return { start, gain: shifted || Math.abs(better) > GROSS_MISFIT ? better : 0 };
  });
  return bestSince(gains, presumed);
}

/** Of days in order, each with what an edit gains it: the start from which that adds up to the most. */
export function bestSince(days: readonly { start: number; gain: number }[], presumed: boolean): number {
  let best = { since: Infinity, total: 0 };
  let total = 0;
  for (const [i, { start, gain }] of [...days.entries()].reverse()) {
    total += gain + (presumed ? EVIDENCE : -EVIDENCE);
    if (total > best.total) best = { since: i === 0 ? -Infinity : start, total };
  }
  return best.since;
}
