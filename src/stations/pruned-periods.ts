import { sum, valueIn } from '../base/numbers.js';
import { HOUR } from '../base/time.js';
import type { CheckedSample, StationSite } from './checked-sample.js';
import { FLAGS, POWER_FLAGS } from './flags.js';
import type { SamplePart } from './instrument-mean.js';
import { type Means, partsByPeriod, type StationPeriod } from './periods.js';
import { hourOf, JITTER, localSteps, type Sample } from './sample.js';

/** What retention has left of a site's samples. */
export interface Pruning {
  /** Earlier samples were deleted. Any that are there have been sent again. */
  readonly before: number;
  /** A spell that began among the deleted samples has ended, or proved itself anew, by this time. */
  readonly spellsUntil: number;
}

/** The last hour in which a sample from before that time can have a share. */
export const lastPrunedHour = (prunedBefore: number): number => prunedBefore + HOUR;

/**
 * Each sample's step. A few resent rows do not show the logger's step, and would each pass for a whole hour, so theirs
 * is at most that of the stored hour. An hour whose samples crossed its ends records none, and goes by `keptStep`.
 */
export function stepsAcrossPruning(
  samples: readonly Sample[],
  prunedBefore: number,
  hours: readonly StationPeriod[],
  keptStep: number,
): number[] {
  const stepsOf = (some: readonly Sample[]): number[] => localSteps(some.map(({ time }) => time));
  const stored = new Map(hours.map(({ time, early, sampling }) => [time, early ? keptStep : sampling.step]));
  const resent = samples.filter(({ time }) => time < prunedBefore);
  return [
    ...stepsOf(resent).map((step, i) => {
      const longest = stored.get(hourOf(resent[i]));
      return longest === undefined ? step : Math.min(step || HOUR, longest);
    }),
    ...stepsOf(samples.slice(resent.length)),
  ];
}

/** What a period holds of each instrument. The first field is its value, and the second when that was retracted. */
const INSTRUMENTS = {
  irradiance: {
    fields: ['ghi', 'retractedAt', 'raw', 'lastIndex', 'spread', 'poa'],
    flags: ~POWER_FLAGS,
    spells: FLAGS.frozen | FLAGS.dead,
  },
  power: {
    fields: ['powerKw', 'powerRetractedAt', 'powerLastIndex', 'powerSpread', 'downAt', 'downSince'],
    flags: POWER_FLAGS,
    spells: FLAGS.power_frozen | FLAGS.plant_down,
  },
} as const;

/** Means are stored to three decimals. */
const SAME_MEAN = 1e-3;

/** The stored period, with those of the fresh one's variables that are corrections. */
function corrected(
  stored: StationPeriod,
  fresh: StationPeriod,
  covers: (valueOf: (sample: CheckedSample) => number) => boolean,
  powerColumn: string,
): StationPeriod {
  const taken = (['irradiance', 'power'] as const).filter((instrument) => {
    const { fields, flags, spells } = INSTRUMENTS[instrument];
    const [value, retractedAt] = fields;
    const wasEmpty = !(stored.flags & flags) && (Number.isNaN(stored[value]) || stored[retractedAt] < Infinity);
    if (!covers((sample) => sample[instrument].value)) return wasEmpty && !Number.isNaN(fresh[value]);
    // The samples that proved a spell may be gone, so it stands while the readings do.
    const rawOf = ({ raw, extras }: Means): number => (instrument === 'power' ? valueIn(extras, powerColumn) : raw);
    return !(stored.flags & spells && Math.abs(rawOf(fresh) - rawOf(stored)) < SAME_MEAN);
  });
  const isTaken = (name: string): boolean =>
    !Object.hasOwn(stored.extras, name) ||
    (name === powerColumn ? taken.includes('power') : covers(({ extras }) => valueIn(extras, name)));
  const mixed = <T extends Means>(old: T, given: Means): T => ({
    ...old,
    ...Object.fromEntries(taken.flatMap((each) => INSTRUMENTS[each].fields.map((field) => [field, given[field]]))),
    ...(taken.includes('irradiance') && { clearSky: given.clearSky }),
    extras: { ...old.extras, ...Object.fromEntries(Object.entries(given.extras).filter(([name]) => isTaken(name))) },
  });
  const mask = taken.reduce((all, each) => all | INSTRUMENTS[each].flags, 0);
  return {
    ...mixed(stored, fresh),
    ...(stored.early && { early: mixed(stored.early, fresh.early ?? fresh) }),
    sampling: (taken.includes('irradiance') ? fresh : stored).sampling,
    flags: (stored.flags & ~mask) | (fresh.flags & mask),
  };
}

/**
 * Gives what to store for a period of `length` that was worked out from `samples`. Where samples were pruned, a
 * variable's stored mean gives way only to samples of that variable that cover the whole period.
 */
export function prunedPeriodGuard(
  samples: readonly CheckedSample[],
  site: StationSite,
  length: number,
  { before, spellsUntil }: Pruning,
): (fresh: StationPeriod, stored?: StationPeriod) => StationPeriod {
  const parts = partsByPeriod(samples, site, length);
  const spanOf = ({ share, sample }: SamplePart): number => (sample.step <= length ? share * sample.step : 0);
  return (fresh, stored) => {
    const { time } = fresh;
    if (!stored || time - length >= Math.max(spellsUntil, lastPrunedHour(before))) return fresh;
    const covers = (valueOf: (sample: CheckedSample) => number): boolean => {
      const given = (parts.get(time) ?? []).filter(({ sample }) => !Number.isNaN(valueOf(sample)));
      return time > lastPrunedHour(before) || sum(given.map(spanOf)) >= length - JITTER;
    };
    return corrected(stored, fresh, covers, site.plant?.powerColumn ?? '');
  };
}
