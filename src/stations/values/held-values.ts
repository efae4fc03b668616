import { unique } from '../../base/collections.js';
import { valueIn } from '../../base/numbers.js';
import { ceilTo, DAY, roundTo, SECOND } from '../../base/time.js';
import type { Sample } from '../sample.js';

/** A logger that writes on a change takes this long to do so. */
export const CHANGE_DELAY = 10 * SECOND;
/** A logger that is silent for longer than this has stopped. */
const LONGEST_HOLD = 3 * DAY;

/**
 * Means over `step`, from rows that are written when a value changes. Each value holds until its column's next, and the
 * last row for no time.
 */
export function heldMeans(rows: readonly Sample[], step: number): Sample[] {
  const names = unique(rows.flatMap(({ extras }) => Object.keys(extras)));
  const times = rows.map(({ time }) =>
    Math.abs(time - roundTo(time, step)) <= Math.min(CHANGE_DELAY, step / 10) ? roundTo(time, step) : time,
  );
  const samples: Sample[] = [];
  let held = [NaN, ...names.map(() => NaN)];
  let sums = held.map(() => (times[0] % step === 0 ? 0 : NaN));
  rows.slice(0, -1).forEach(({ ghi, extras, suspect }, i) => {
    const given = [ghi, ...names.map((name) => valueIn(extras, name))];
    held = given.map((value, j) => (Number.isNaN(value) ? held[j] : value));
    if (times[i + 1] - times[i] > LONGEST_HOLD) {
      held = held.map(() => NaN);
      sums = held.map(() => (times[i + 1] % step === 0 ? 0 : NaN));
      return;
    }
    for (let from = times[i], to; from < times[i + 1]; from = to) {
      to = Math.min(times[i + 1], ceilTo(from + 1, step));
      const share = (to - from) / step;
      sums = sums.map((total, j) => total + held[j] * share);
      if (to % step !== 0) continue;
      const means = names.flatMap((name, j) => (Number.isNaN(sums[j + 1]) ? [] : [[name, sums[j + 1]] as const]));
      samples.push({ time: to, label: 'end', ghi: sums[0], suspect, extras: Object.fromEntries(means) });
      sums = sums.map(() => 0);
    }
  });
  return samples;
}
