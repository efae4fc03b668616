import { digest } from '../../base/digest.js';
import { sum } from '../../base/numbers.js';
import { DAY, HOUR, timesBetween } from '../../base/time.js';
import { clearSkyPower, type PlantChange } from '../../solar/plant-power.js';
import type { Location } from '../../solar/position.js';
import type { MeteredPlant } from '../../stations/checked-sample.js';

/** Less than the fallbacks would lose while new models are made, and the next training takes it up. */
const HARMLESS_SHARE = 0.03;
/** A solstice, an equinox and the other solstice. */
const DAYS = [5, 8, 11].map((month) => Date.UTC(2024, month, 21));

/**
 * Whether models that learnt under one description would be wrong under another. They know power as a share of the
 * capacity and of the clear-sky power, so they are off by as much as those have moved.
 */
export function spoilsPowerModels(learnt: MeteredPlant, edited: MeteredPlant, location: Location): boolean {
  if (learnt.powerColumn !== edited.powerColumn || learnt.kwPerUnit !== edited.kwPerUnit) return true;
  if (learnt.isEnergy !== edited.isEnergy) return true;
  if (Math.abs(edited.acKw - learnt.acKw) > HARMLESS_SHARE * learnt.acKw) return true;
  return DAYS.some((day) => {
    const times = timesBetween(day, day + DAY, HOUR / 2);
    const [before, after] = [learnt, edited].map((plant) =>
      times.map((time) => clearSkyPower(plant, location, [time])),
    );
    return sum(after.map((kw, i) => Math.abs(kw - before[i]))) > HARMLESS_SHARE * sum(before);
  });
}

export interface ChangeDigest {
  readonly from: number;
  readonly digest: string;
}

export const digestChanges = (changes: readonly PlantChange[]): ChangeDigest[] =>
  changes.map((change) => ({ from: change.from, digest: digest(change) }));

/** The time up to which two lists of changes describe the same plant. Infinity if they are the same. */
export function firstDifference(old: readonly ChangeDigest[] = [], edited: readonly ChangeDigest[] = []): number {
  const onlyIn = (some: readonly ChangeDigest[], others: readonly ChangeDigest[]): number[] =>
    some.filter((change) => !others.some((other) => other.digest === change.digest)).map(({ from }) => from);
  return Math.min(...onlyIn(old, edited), ...onlyIn(edited, old));
}
