// A file made by joining runs keeps the first one's start, which would let the later runs into forecasts too early.
import { InputError } from '../base/errors.js';
import { formatTime } from '../base/time.js';
import type { Frame } from './frame.js';
import type { NetcdfFile } from './netcdf/netcdf-file.js';
import { readWhole } from './netcdf/real-values.js';

/** A restart may write its first frame again, with all but the same values. */
const SAME = { share: 0.01, margin: 1 };

const joined = (sign: string): InputError =>
  new InputError(`${sign}, as when several runs are joined in one file; keep one run to a file, in time order`);

/** The first place at which some numbers fall, and the one before it. NaN is passed over. */
function firstFall(numbers: readonly number[]): [before: number, after: number] | undefined {
  const known = [...numbers.keys()].filter((i) => !Number.isNaN(numbers[i]));
  const fall = known.findIndex((place, i) => i > 0 && numbers[place] < numbers[known[i - 1]]);
  return fall < 0 ? undefined : [known[fall - 1], known[fall]];
}

export function checkTimesAdvance(times: readonly number[]): void {
  const fall = firstFall(times);
  if (!fall) return;
  const [before, after] = fall.map((frame) => formatTime(times[frame]));
  throw joined(`its times go back at frame ${fall[1] + 1}, from ${before} to ${after}`);
}

/** Runs that do not overlap show only in XTIME, WRF's minutes since its start. Zero may be a frame not written yet. */
export function checkClockAdvances(file: NetcdfFile): void {
  const clock = file.variable('XTIME');
  const fall = clock && firstFall(Array.from(readWhole(clock, 'XTIME'), (minutes) => minutes || NaN));
  if (fall) throw joined(`its XTIME goes back at frame ${fall[1] + 1}`);
}

/** A run that begins where the last one ends opens without the radiation that the last one had. */
export function checkRepeatsAgree(frames: readonly Pick<Frame, 'validTime' | 'values'>[]): void {
  frames.slice(1).forEach(({ validTime, values }, i) => {
    if (validTime !== frames[i].validTime) return;
    const earlier = frames[i].values;
    const name = ['SWDOWN', 'ACSWDNB'].find(
      (each) => Math.abs(values[each] - earlier[each]) > SAME.margin + SAME.share * earlier[each],
    );
    if (name) throw joined(`has ${formatTime(validTime)} twice, with another ${name}`);
  });
}
