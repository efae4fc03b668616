import { sum } from '../../base/numbers.js';
import { DAY, HOUR } from '../../base/time.js';

/** Nothing tells when a fault will be mended. Most are trips that last some hours; the rest wait for parts or a crew. */
const FAULTS = [
  { share: 0.8, meanLength: 4 * HOUR },
  { share: 0.2, meanLength: 7 * DAY },
];
/** Below this chance that the plant is running again, nothing is expected of it. */
const LEAST_CHANCE = 0.2;

const shareLasting = (length: number): number =>
  sum(FAULTS.map(({ share, meanLength }) => share * Math.exp(-length / meanLength)));

/** The share of its possible power that is expected, `lead` from now, of a plant that has been down for `age`. */
export function shareExpected(age: number, lead: number): number {
  const chance = 1 - shareLasting(age + lead) / shareLasting(age);
  return chance < LEAST_CHANCE ? 0 : chance;
}
