import { deviation, mean, sum } from '../base/numbers.js';
import { MINUTE } from '../base/time.js';
import { DAYLIGHT } from '../solar/clear-sky.js';
import type { CheckedSample, Instrument, InstrumentReading } from './checked-sample.js';

/** A sample's share in a period. */
export interface SamplePart {
  readonly sample: CheckedSample;
  /** Of the sample's span. */
  readonly share: number;
  /** How much brighter the clear sky is in this part than over the whole sample. */
  readonly brightness: number;
}

/** What one instrument gave over a period. Values that cannot be given are NaN. */
export interface InstrumentMean {
  readonly value: number;
  /** When the period was shown to come from a frozen or dead instrument; Infinity if it never was. */
  readonly retractedAt: number;
  /** The mean with flagged samples left in. */
  readonly raw: number;
  /** The clear-sky index of the last minutes, and its standard deviation within the period. */
  readonly lastIndex: number;
  readonly spread: number;
}

export interface Expectation {
  /** Flags that show themselves after this do not change the value: they retract it. */
  readonly knownAt: number;
  /** The samples that a whole period has. */
  readonly count: number;
  readonly clearSky: number;
  /** The share of them that a mean needs. */
  readonly leastShare?: number;
}

const LEAST_SHARE = 0.75;
/** How far the samples' clear sky may be from the whole period's: the larger of these. */
const MOST_BIAS = { watts: 5, share: 0.05 };
const LAST_MINUTES = 10 * MINUTE;

export const weightedMean = (parts: readonly SamplePart[], value: (part: SamplePart) => number): number =>
  sum(parts.map((part) => part.share * value(part))) / sum(parts.map(({ share }) => share));

export function instrumentMean(
  parts: readonly SamplePart[],
  instrument: Instrument,
  { knownAt, count, clearSky, leastShare = LEAST_SHARE }: Expectation,
): InstrumentMean {
  const reading = ({ sample }: SamplePart): InstrumentReading => sample[instrument];
  const meanOf = (some: readonly SamplePart[]): number => {
    // Around sunrise, samples from one end of the period would give a biased mean even when there are enough.
    const seen = weightedMean(some, ({ sample, brightness }) => sample.irradiance.clear * brightness);
    const lopsided = Math.abs(seen - clearSky) > Math.max(MOST_BIAS.watts, MOST_BIAS.share * clearSky);
    const enough = sum(some.map(({ share }) => share)) >= leastShare * count;
    return enough && !lopsided ? weightedMean(some, (part) => reading(part).value * part.brightness) : NaN;
  };
  const indices = (some: readonly SamplePart[]): number[] =>
    some.map((part) => reading(part).value / reading(part).clear);

  const measured = parts.filter((part) => !Number.isNaN(reading(part).value));
  const good = measured.filter((part) => reading(part).flaggedAt > knownAt);
  const lit = good.filter(({ sample }) => sample.irradiance.clear >= DAYLIGHT);
  const last = lit.filter(({ sample }) => sample.time > lit[lit.length - 1].sample.time - LAST_MINUTES);
  const value = Math.max(0, meanOf(good));
  // A period that has a mean without its spell's samples stands.
  const doubted = Number.isNaN(value) ? measured : good;
  return {
    value,
    retractedAt: doubted.reduce((first, part) => Math.min(first, reading(part).spellAt), Infinity),
    raw: meanOf(measured),
    lastIndex: mean(indices(last)),
    spread: deviation(indices(lit)),
  };
}
