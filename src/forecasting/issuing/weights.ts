import { clamp } from '../../base/numbers.js';

/** Two forecasts, and what was then measured. */
export type Rivals = readonly [first: number, second: number, observed: number];

/** The errors that a first guess at a weight is worth. */
const PRIOR_ERRORS = 100;

/** The second forecast's share in the mix that would have done best, drawn towards `prior` while errors are few. */
export type Weigher = (prior: number) => number;

export function weigher(cases: readonly Rivals[]): Weigher {
  let count = 0;
  let cross = 0;
  let square = 0;
  for (const [first, second, observed] of cases) {
    if (!Number.isFinite(first + second + observed)) continue;
    count++;
    cross += (second - first) * (observed - first);
    square += (second - first) * (second - first);
  }
  if (square === 0) return (prior) => prior;
  return (prior) => (count * clamp(cross / square, 0, 1) + PRIOR_ERRORS * prior) / (count + PRIOR_ERRORS);
}
