import { DAY, HOUR, MINUTE } from '../base/time.js';
import { type Limit, limitsDuring } from '../solar/plant-limits.js';
import { dcKwOf } from '../solar/plant-power.js';
import { type CheckedSample, findSpells, type MeteredPlant, raise, retract, type SpellRule } from './checked-sample.js';
import { FLAGS } from './flags.js';
import { isSuspect } from './sample.js';

/** Shares of the plant's AC capacity. */
const SHARES = {
  /** No inverter goes this far past its rating. */
  most: 1.25,
  /** Transformers and heaters draw less than this. */
  least: -0.1,
  /** What a meter may show beyond all that the light could give. */
  slack: 0.05,
  zero: 0.002,
  /** A steady value above this may be the inverters' limit. */
  clipping: 0.5,
  /** A plant that keeps to a planned limit is metered this close to it. */
  held: 0.02,
  /** By the pyranometer, the plant should surely be running. */
  lit: 0.1,
  /** With no pyranometer: under a clear sky worth this much, even thick cloud leaves some power. */
  high: 0.3,
};
/** Cloud edges, cold panels and a wrong tilt together stay below this many times the clear-sky power. */
const MOST_INDEX = 3;
/** Power is beyond the light at these many times the clear-sky power, or what the pyranometer suggests. */
const BEYOND_LIGHT = { clear: 1.5, expected: 2 };
const FROZEN_AFTER = { samples: 3, time: HOUR };
/** Shares that add up to one may fall just short of it. */
const FULL_EVIDENCE = 0.999;
const DOWN_AFTER = { lit: 30 * MINUTE, high: HOUR };
/** An outage is followed no further back, so that its record does not depend on how much history is at hand. */
const LONGEST_KNOWN_OUTAGE = 2 * DAY;

/** Roughly what the measured light should give. NaN without a sound sensor. */
function expectedKw({ irradiance, poa, power, end }: CheckedSample): number {
  const sensor = [irradiance, poa].find(
    ({ value, clear, flaggedAt }) => flaggedAt > end && clear > 0 && !Number.isNaN(value),
  );
  return sensor ? (power.clear * sensor.value) / sensor.clear : NaN;
}

const isUnlit = (sample: CheckedSample): boolean =>
  sample.power.value > BEYOND_LIGHT.clear * sample.power.clear ||
  sample.power.value > BEYOND_LIGHT.expected * expectedKw(sample);

/** Whether a planned limit explains the reading. */
const isHeld = (sample: CheckedSample, { acKw }: MeteredPlant, limits: readonly Limit[]): boolean =>
  !isUnlit(sample) &&
  limitsDuring(limits, sample.start, sample.end).some(
    ({ availableKw }) => Math.abs(sample.power.value - availableKw) <= SHARES.held * acKw,
  );

/** A limit holds the power steady too, but only while there is light enough for more. */
const frozen = (plant: MeteredPlant, limits: readonly Limit[]): SpellRule => ({
  continues: (first, next) => first === next && first > SHARES.slack * plant.acKw,
  startProof() {
    let count = 0;
    let since = NaN;
    return (sample) => {
      count = isHeld(sample, plant, limits) ? 0 : count + 1;
      if (count === 1) since = sample.time;
      const lasted = count >= FROZEN_AFTER.samples && sample.time - since >= FROZEN_AFTER.time;
      return lasted && (isUnlit(sample) || sample.power.value < SHARES.clipping * plant.acKw);
    };
  },
});

const down = ({ acKw }: MeteredPlant): SpellRule => ({
  continues: (first, next) => Math.max(first, next) <= SHARES.zero * acKw,
  startProof() {
    let evidence = 0;
    return (sample) => {
      const expected = expectedKw(sample);
      if (expected >= SHARES.lit * acKw) evidence += sample.step / DOWN_AFTER.lit;
      if (Number.isNaN(expected) && sample.power.clear >= SHARES.high * acKw) evidence += sample.step / DOWN_AFTER.high;
      return evidence > FULL_EVIDENCE;
    };
  },
});

/** Flags the meter's readings, after the pyranometer's. A plant that is down is measured rightly, so those stay good. */
export function checkPower(samples: readonly CheckedSample[], plant: MeteredPlant, limits: readonly Limit[]): void {
  const most = SHARES.most * Math.max(plant.acKw, dcKwOf(plant));
  for (const sample of samples) {
    const { value, clear } = sample.power;
    const ceiling = Math.min(most, MOST_INDEX * clear + SHARES.slack * plant.acKw);
    if (value > ceiling || value < SHARES.least * plant.acKw) raise(sample, 'power', 'power_impossible');
    if (isSuspect(sample, plant.powerColumn ?? '') && !Number.isNaN(value)) raise(sample, 'power', 'source_flag');
  }
  for (const { members, provenAt } of findSpells(samples, 'power', frozen(plant, limits)))
    for (const sample of members)
      if (!isHeld(sample, plant, limits)) retract(sample, 'power', 'power_frozen', provenAt);
  for (const { members, provenAt } of findSpells(samples, 'power', down(plant))) {
    for (const sample of members) {
      // Flags have hindsight, and a counter that has caught up shows that the plant ran.
      if (sample.power.spellAt === Infinity) sample.flags |= FLAGS.plant_down;
      sample.down = {
        knownAt: Math.max(provenAt, sample.end),
        since: Math.max(members[0].start, sample.end - LONGEST_KNOWN_OUTAGE),
      };
    }
  }
}
