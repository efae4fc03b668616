import { clamp, finite } from '../../../base/numbers.js';
import { type Html, html } from '../../html.js';
import { LEAST_TOP } from './time-frame.js';

const HEIGHT = 99;

interface Mark {
  /** NaN where there is none. */
  readonly value: number;
  readonly isMeasured: boolean;
}

/** The runs of places that have a value and are wanted. */
function runsOf(marks: readonly Mark[], isWanted: (place: number) => boolean): number[][] {
  const runs: number[][] = [];
  for (const [place, { value }] of marks.entries()) {
    if (Number.isNaN(value) || !isWanted(place)) continue;
    if (runs.at(-1)?.at(-1) === place - 1) runs[runs.length - 1].push(place);
    else runs.push([place]);
  }
  return runs;
}

/** A day in a few hundred bytes: an area where it is measured, and a line elsewhere. Its night is cut off. */
export function smallCurve(day: readonly Mark[], full: number, isOld: boolean): Html {
  const isLit = ({ value }: Mark): boolean => value !== 0;
  const marks = day.slice(Math.max(0, day.findIndex(isLit) - 1), day.findLastIndex(isLit) + 2);
  const top = Math.max(LEAST_TOP * full, ...finite(marks.map(({ value }) => value)));
  const points = (run: readonly number[]): string =>
    run.map((place) => `${place},${Math.round(HEIGHT * (1 - clamp(marks[place].value / top, 0, 1)))}`).join(' ');
  const areas = runsOf(marks, (place) => marks[place].isMeasured).map(
    (run) => `M${run[0]},${HEIGHT} ${points(run)}V${HEIGHT}`,
  );
  const isOnLine = (place: number): boolean => !marks[place].isMeasured || marks[place + 1]?.isMeasured === false;
  const lines = runsOf(marks, isOnLine).map((run) => `M${points(run)}`);
  return html`<svg class="curve" viewBox="0 0 ${Math.max(1, marks.length - 1)} ${HEIGHT}" preserveAspectRatio="none" role="img" aria-label="The day's curve"><path class="measured" d="${areas.join('')}"/><path class="line ${isOld && 'old'}" d="${lines.join('')}"/></svg>`;
}
