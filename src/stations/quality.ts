import { valueIn } from '../base/numbers.js';
import { HOUR } from '../base/time.js';
import { clearSkyOver, DAYLIGHT, sampleInstants } from '../solar/clear-sky.js';
import type { Limit } from '../solar/plant-limits.js';
import { clearSkyPower } from '../solar/plant-power.js';
import { sunAt } from '../solar/position.js';
import { type CheckedSample, findSpells, raise, readingOf, retract, type SpellRule, type StationSite } from './checked-sample.js';
import type { Flag } from './flags.js';
import { checkPower } from './power-quality.js';
import { localSteps, type Sample, spanOf } from './sample.js';

interface Sky {
  readonly clearSky: number;
  /** The highest in the sample's span. */
  readonly cosZenith: number;
  readonly extraterrestrial: number;
}

/** QCRad's limits (Long and Shi 2008). */
const limit = (sky: Sky, factor: number, offset: number): number =>
  factor * sky.extraterrestrial * Math.max(0, sky.cosZenith) ** 1.2 + offset;

const SAMPLE_CHECKS: readonly [Flag, (sample: Sample, sky: Sky) => boolean][] = [
  // Thermopiles read a little below zero in the dark, so QCRad's −4 W/m² holds only by day.
  ['impossible', ({ ghi }, sky) => ghi > limit(sky, 1.5, 100) || ghi < (sky.clearSky > 50 ? -4 : -50)],
  ['extremely_rare', ({ ghi }, sky) => ghi > limit(sky, 1.2, 50)],
  ['night_offset', ({ ghi }, sky) => sky.cosZenith < -0.1 && (ghi > 10 || ghi < -20)],
  ['source_flag', ({ suspect }) => suspect],
];

const DARK = 2;
/** W/m² under a clear sky. */
const BRIGHT_SKY = 150;

const FROZEN: SpellRule = {
  continues: (first, next) => first === next && first > DARK,
  witness(first) {
    const seen = { count: 0, bright: 0, low: Infinity, high: 0 };
    return ({ time, step, light: { clear } }) => {
      seen.count++;
      if (clear >= BRIGHT_SKY) seen.bright += step;
      seen.low = Math.min(seen.low, clear);
      seen.high = Math.max(seen.high, clear);
      // A coarse sensor can repeat itself for an hour at a clear noon, and for longer under thick cloud.
      const tooLong = time - first.time >= (seen.high - seen.low >= 30 ? 1 : 2) * HOUR;
      return seen.count >= 3 && (seen.bright >= 3 * HOUR || (first.ghi >= 50 && seen.high > seen.low && tooLong));
    };
  },
};

const DEAD: SpellRule = {
  continues: (first, next) => first <= DARK && next <= DARK,
  witness() {
    let bright = 0;
    return ({ step, light }) => (bright += light.clear >= BRIGHT_SKY ? step : 0) >= 1.5 * HOUR;
  },
};

function checkOne(sample: Sample, step: number, station: StationSite): CheckedSample {
  const { time, label, ghi, suspect, extras } = sample;
  const { stamp, start, end } = spanOf(sample, step);
  const instants = Number.isNaN(step) ? [stamp] : sampleInstants(stamp, { label, step });
  const suns = instants.map((instant) => sunAt(station, instant));
  const sky = {
    clearSky: clearSkyOver(station, instants),
    cosZenith: Math.max(...suns.map((sun) => sun.cosZenith)),
    extraterrestrial: suns[0].extraterrestrial,
  };
  const { plant } = station;
  const light = readingOf(ghi, sky.clearSky);
  const power = plant?.powerColumn
    ? readingOf(valueIn(extras, plant.powerColumn) * plant.kwPerUnit, clearSkyPower(plant, station, instants))
    : readingOf(NaN, NaN);
  const checked = { time, label, ghi, suspect, extras, step, stamp, start, end, light, power, flags: 0 };
  for (const [flag, fails] of SAMPLE_CHECKS)
    if (!Number.isNaN(ghi) && fails(sample, sky)) raise(checked, 'light', flag);
  return checked;
}

/** Flags samples, which come in time order. `fixedStep` overrides the step found from the stamps. */
export function checkSamples(
  samples: readonly Sample[],
  station: StationSite,
  fixedStep?: number,
  limits: readonly Limit[] = [],
): CheckedSample[] {
  const steps = localSteps(samples.map(({ time }) => time));
  const checked = samples.map((sample, i) => checkOne(sample, fixedStep ?? Math.min(steps[i], HOUR), station));
  for (const { members, provenAt } of findSpells(checked, 'light', FROZEN))
    for (const sample of members) retract(sample, 'light', 'frozen', provenAt);
  for (const { members, provenAt } of findSpells(checked, 'light', DEAD))
    for (const sample of members) if (sample.light.clear >= DAYLIGHT) retract(sample, 'light', 'dead', provenAt);
  if (station.plant?.powerColumn) checkPower(checked, station.plant, limits);
  return checked;
}
