import { remember } from '../../base/collections.js';
import { deriveSeed } from '../../base/random.js';
import { MINUTE } from '../../base/time.js';
import type { PackedRun } from './packed-run.js';

const nameSeeds = new Map<string, number>();
const frameSums = new WeakMap<PackedRun, Map<number, number>>();
const bits = new DataView(new ArrayBuffer(8));

/** A sum, so that it does not depend on the order in which the variables were loaded. */
function checksumOfFrame(run: PackedRun, frame: number, names: readonly string[] = run.names(frame)): number {
  let checksum = 0;
  for (const name of names) {
    bits.setFloat64(0, run.value(frame, name));
    const seed = remember(nameSeeds, name, () => deriveSeed(name)) + run.times[frame] / MINUTE;
    const mixed = Math.imul(bits.getInt32(0) ^ Math.imul(bits.getInt32(4), 0x85ebca6b) ^ seed, 0x9e3779b1);
    checksum = (checksum + Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35)) | 0;
  }
  return checksum;
}

/** Of the frames after `since` that are available at `asOf`, unless a newer run covers them. A feed's newest run comes first. */
export function checksumOfRuns(runs: readonly PackedRun[], since: number, asOf: number, only?: string): number {
  const covered: { feed: string; first: number; last: number }[] = [];
  let checksum = 0;
  for (const run of runs) {
    const { feed, times, availableAt } = run;
    if (times[times.length - 1] <= since) continue;
    const newer = covered.filter((span) => span.feed === feed);
    const sums = frameSums.get(run) ?? new Map<number, number>();
    frameSums.set(run, sums);
    let last = -Infinity;
    for (const [frame, time] of times.entries()) {
      if (availableAt[frame] > asOf) continue;
      last = time;
      if (time <= since || newer.some((span) => span.first <= time && time <= span.last)) continue;
      const own = only ? checksumOfFrame(run, frame, [only]) : remember(sums, frame, () => checksumOfFrame(run, frame));
      checksum = (checksum + own) | 0;
    }
    covered.push({ feed, first: times[0], last });
  }
  return checksum;
}
