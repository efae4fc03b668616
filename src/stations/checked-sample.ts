import { HOUR } from '../base/time.js';
import type { Plant } from '../solar/plant-power.js';
import type { Location } from '../solar/position.js';
import { type Flag, FLAGS } from './flags.js';
import type { Sample } from './sample.js';
import type { StationSettings } from './settings.js';

export interface MeteredPlant extends Plant {
  /** The station's column with the plant's AC power, if it has one. */
  readonly powerColumn?: string;
  /** With `isEnergy`, kWh. */
  readonly kwPerUnit: number;
  readonly isEnergy?: boolean;
  /** Set if its power comes from a feed of its own. */
  readonly hasMeter?: boolean;
}

/** Whether the plant's power is measured, by either means. */
export const isMetered = (plant: MeteredPlant | undefined): boolean =>
  plant !== undefined && (plant.powerColumn !== undefined || plant.hasMeter === true);

/** Among a period's extras, the mean of a meter that is a feed of its own, with flagged samples left in. */
export const METER_COLUMN = 'meter (kW)';

/** The name of the plant's power among a period's extras. */
export const powerColumnOf = (plant: MeteredPlant | undefined): string | undefined =>
  plant?.hasMeter ? METER_COLUMN : plant?.powerColumn;

/** All that turns samples into checked means. */
export interface StationSite extends Location {
  readonly plant?: MeteredPlant;
  readonly station?: Pick<StationSettings, 'poaColumn' | 'powerRunningTotal' | 'step'>;
}

/** What one instrument gave in one sample: a sensor in W/m², or the meter in kW. */
export interface InstrumentReading {
  /** NaN if missing. */
  readonly value: number;
  /** The same under a clear sky. */
  readonly clear: number;
  /** The time from which it is known to be bad: a spell shows itself only after it has lasted a while. */
  flaggedAt: number;
  /** The same for spells alone. */
  spellAt: number;
}

export interface CheckedSample extends Sample {
  readonly step: number;
  /** As `spanOf` gives them. */
  readonly stamp: number;
  readonly start: number;
  readonly end: number;
  readonly irradiance: InstrumentReading;
  readonly poa: InstrumentReading;
  readonly power: InstrumentReading;
  flags: number;
  /** If the plant was down: when that had shown itself, and when it began. */
  down?: { readonly knownAt: number; readonly since: number };
}

export type Instrument = 'irradiance' | 'poa' | 'power';

export const readingOf = (value: number, clear: number): InstrumentReading => ({
  value,
  clear,
  flaggedAt: Infinity,
  spellAt: Infinity,
});

export function raise(sample: CheckedSample, instrument: Instrument, flag: Flag, knownAt: number = sample.end): void {
  sample.flags |= FLAGS[flag];
  sample[instrument].flaggedAt = Math.min(sample[instrument].flaggedAt, knownAt);
}

/** Flags a sample of a spell, which was trusted until `provenAt`. */
export function retract(sample: CheckedSample, instrument: Instrument, flag: Flag, provenAt: number): void {
  sample[instrument].spellAt = Math.max(provenAt, sample.end);
  raise(sample, instrument, flag, sample[instrument].spellAt);
}

export interface SpellRule {
  readonly continues: (first: number, next: number) => boolean;
  /** Gives a function that takes a spell's samples in turn, and says when they prove it. */
  readonly startProof: (first: CheckedSample) => (sample: CheckedSample) => boolean;
}

const LONGEST_PAUSE = 6 * HOUR;

/** The runs of an instrument's readings that keep to a rule for long enough to prove something. */
export function findSpells(
  all: readonly CheckedSample[],
  instrument: Instrument,
  { continues, startProof }: SpellRule,
): { members: CheckedSample[]; provenAt: number }[] {
  const samples = all.filter((sample) => !Number.isNaN(sample[instrument].value));
  const spells: { members: CheckedSample[]; provenAt: number }[] = [];
  for (let start = 0, end: number; start < samples.length; start = Math.max(end, start + 1)) {
    const first = samples[start][instrument].value;
    const proves = startProof(samples[start]);
    let provenAt = Infinity;
    for (end = start; end < samples.length && continues(first, samples[end][instrument].value); end++) {
      if (end > start && samples[end].time - samples[end - 1].time > LONGEST_PAUSE) break;
      if (provenAt === Infinity && proves(samples[end])) provenAt = samples[end].end;
    }
    if (provenAt < Infinity) spells.push({ members: samples.slice(start, end), provenAt });
  }
  return spells;
}
