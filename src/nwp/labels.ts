import { groupBy, remember, unique } from '../base/collections.js';
import { InputError } from '../base/errors.js';
import { gapsBetween } from '../base/numbers.js';
import { SECOND } from '../base/time.js';
import type { Label } from '../solar/clear-sky.js';
import { type Frame, isRadiation, MEAN_SPAN, withoutIdleSpan } from './frame.js';

type FrameTimes = Pick<Frame, 'initTime' | 'validTime'>;

const distinctTimes = (stamps: readonly FrameTimes[]): number[] =>
  unique(stamps.map(({ validTime }) => validTime)).sort((a, b) => a - b);
const shortest = (gaps: readonly number[]): number => gaps.reduce((a, b) => Math.min(a, b), Infinity);

/**
 * The step between each two stamps of a run. A model's step may grow with the lead but never shrinks, so a longer gap
 * before a shorter one is of missing rows. So is a last gap that no other is as long as.
 */
function stepsBetween(times: readonly number[]): number[] {
  const steps = gapsBetween(times);
  const last = steps.length - 1;
  if (last > 0) steps[last] = Math.min(steps[last], steps[last - 1]);
  for (let i = last - 1; i >= 0; i--) steps[i] = Math.min(steps[i], steps[i + 1]);
  return steps;
}

/** For each stamp, the length of the step that ends or starts at it. Infinity if the stamps do not show it. */
export function stepLengths(stamps: readonly FrameTimes[], label: 'end' | 'start'): number[] {
  const byRun = new Map<number, Map<number, number>>();
  let usual = Infinity;
  for (const [initTime, run] of groupBy(stamps, (stamp) => stamp.initTime)) {
    const times = distinctTimes(run);
    const steps = stepsBetween(times);
    const stepAt = (i: number): number => steps[label === 'end' ? Math.max(0, i - 1) : Math.min(i, steps.length - 1)];
    byRun.set(initTime, new Map(times.map((time, i) => [time, stepAt(i)])));
    usual = Math.min(usual, shortest(steps));
  }
  if (usual === Infinity) usual = shortest(gapsBetween(distinctTimes(stamps)));
  return stamps.map(({ initTime, validTime }) => byRun.get(initTime)?.get(validTime) ?? usual);
}

/** A table's rows with each mean at the end of its span. What is not radiation stays at its stamp. */
export function labelled(rows: readonly Frame[], label: Label = 'instant'): readonly Frame[] {
  if (label === 'instant') return rows;
  const steps = stepLengths(rows, label);
  const frames = new Map<string, FrameTimes & { values: Record<string, number> }>();
  const add = (initTime: number, validTime: number, values: Readonly<Record<string, number>>): void => {
    if (Object.keys(values).length === 0) return;
    Object.assign(
      remember(frames, `${initTime} ${validTime}`, () => ({ initTime, validTime, values: {} })).values,
      values,
    );
  };
  rows.forEach(({ initTime, validTime, values }, i) => {
    const seconds = values[MEAN_SPAN] ?? steps[i] / SECOND;
    if (seconds === Infinity)
      throw new InputError(
        `has only one time, so the length of the step that ${label}s at it is unknown; give it in seconds, in a column ${MEAN_SPAN}`,
      );
    const entries = Object.entries(values).filter(([name]) => name !== MEAN_SPAN);
    const radiation = withoutIdleSpan([...entries.filter(([name]) => isRadiation(name)), [MEAN_SPAN, seconds]]);
    add(initTime, validTime, Object.fromEntries(entries.filter(([name]) => !isRadiation(name))));
    add(initTime, label === 'end' ? validTime : validTime + seconds * SECOND, radiation);
  });
  return [...frames.values()];
}
