import { HOUR } from '../base/time.js';
import { clearSkyOver, DAYLIGHT, sampleInstants } from '../solar/clear-sky.js';
import { type Location, sunAt } from '../solar/position.js';
import { hourOf, localSteps, type Sample } from './sample.js';

/** These bits are stored: never renumber them. */
export const FLAGS = {
  impossible: 1,
  extremely_rare: 2,
  frozen: 4,
  dead: 8,
  night_offset: 16,
  source_flag: 32,
} as const;
export type Flag = keyof typeof FLAGS;

export const flagNames = (flags: number): Flag[] =>
  (Object.keys(FLAGS) as Flag[]).filter((name) => flags & FLAGS[name]);

export interface CheckedSample extends Sample {
  readonly step: number;
  readonly clearSky: number;
  flags: number;
  /** The hour from which the flags are known: a spell shows itself only after it has lasted a while. */
  flaggedAt: number;
  /** The same for the spell flags alone. */
  spellAt: number;
}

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

interface Spell {
  readonly value: number;
  readonly count: number;
  readonly duration: number;
  /** Time spent under a clear sky of 150 W/m² or more. */
  readonly bright: number;
  readonly clearSkyRange: number;
}

interface SpellCheck {
  readonly flag: Flag;
  readonly continues: (first: number, next: number) => boolean;
  readonly proven: (spell: Spell) => boolean;
  readonly covers: (sample: CheckedSample) => boolean;
}

const DARK = 2;

const SPELL_CHECKS: readonly SpellCheck[] = [
  {
    flag: 'frozen',
    continues: (first, next) => first === next && first > DARK,
    // A coarse sensor can repeat itself for an hour at a clear noon, and for longer under thick cloud.
    proven: ({ value, count, duration, bright, clearSkyRange }) =>
      count >= 3 &&
      (bright >= 3 * HOUR || (value >= 50 && clearSkyRange > 0 && duration >= (clearSkyRange >= 30 ? 1 : 2) * HOUR)),
    covers: () => true,
  },
  {
    flag: 'dead',
    continues: (first, next) => first <= DARK && next <= DARK,
    proven: ({ bright }) => bright >= 1.5 * HOUR,
    covers: ({ clearSky }) => clearSky >= DAYLIGHT,
  },
];

function raise(sample: CheckedSample, flag: Flag, knownAt: number): void {
  sample.flags |= FLAGS[flag];
  sample.flaggedAt = Math.min(sample.flaggedAt, knownAt);
}

function flagSpells(samples: readonly CheckedSample[], check: SpellCheck): void {
  for (let start = 0, end: number; start < samples.length; start = Math.max(end, start + 1)) {
    const { ghi: value, time: began } = samples[start];
    let [bright, low, high, provenAt] = [0, Infinity, 0, Infinity];
    for (end = start; end < samples.length && check.continues(value, samples[end].ghi); end++) {
      const { time, step, clearSky } = samples[end];
      if (end > start && time - samples[end - 1].time > 6 * HOUR) break;
      if (clearSky >= 150) bright += step;
      [low, high] = [Math.min(low, clearSky), Math.max(high, clearSky)];
      const spell = { value, count: end - start + 1, duration: time - began, bright, clearSkyRange: high - low };
      if (provenAt === Infinity && check.proven(spell)) provenAt = hourOf(samples[end]);
    }
    if (provenAt === Infinity) continue;
    for (const sample of samples.slice(start, end).filter(check.covers)) {
      sample.spellAt = Math.max(provenAt, hourOf(sample));
      raise(sample, check.flag, sample.spellAt);
    }
  }
}

/** Flags samples, which come in time order. `fixedStep` overrides the step found from the stamps. */
export function checkSamples(samples: readonly Sample[], location: Location, fixedStep?: number): CheckedSample[] {
  const steps = localSteps(samples.map(({ time }) => time));
  const checked = samples.map((sample, i): CheckedSample => {
    const step = fixedStep ?? Math.min(steps[i], HOUR);
    const instants = Number.isNaN(step) ? [sample.time] : sampleInstants(sample.time, { label: sample.label, step });
    const suns = instants.map((time) => sunAt(location, time));
    const clearSky = clearSkyOver(location, instants);
    const sky = {
      clearSky,
      cosZenith: Math.max(...suns.map((sun) => sun.cosZenith)),
      extraterrestrial: suns[0].extraterrestrial,
    };
    const { time, label, ghi, suspect, extras } = sample;
    const result = {
      time,
      label,
      ghi,
      suspect,
      extras,
      step,
      clearSky,
      flags: 0,
      flaggedAt: Infinity,
      spellAt: Infinity,
    };
    for (const [flag, fails] of SAMPLE_CHECKS)
      if (!Number.isNaN(ghi) && fails(sample, sky)) raise(result, flag, hourOf(sample));
    return result;
  });
  const measured = checked.filter(({ ghi }) => !Number.isNaN(ghi));
  for (const check of SPELL_CHECKS) flagSpells(measured, check);
  return checked;
}
