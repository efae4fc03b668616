import { HOUR } from '../../base/time.js';

/** What is known of a stored run without reading its frames. Only those past its spin-up count. */
export interface RunOutline {
  readonly initTime: number;
  readonly firstTime: number;
  readonly lastTime: number;
  /** When its first frame was available, and when all were. */
  readonly firstAvailableAt: number;
  readonly lastAvailableAt: number;
  /** The longest time between two of its frames. */
  readonly gapMs: number;
}

/** How forecasts will ask for WRF's values: the earliest issue, and how far before a period an issue can ask for it. */
export interface RequestWindow {
  readonly from: number;
  readonly ahead: number;
}

/** A coarser run may miss a short winter's day, and leave it to an older one. */
const LONGEST_SURE_GAP = 3 * HOUR;

/** A period takes frames from this far around its end. */
export const marginOf = ({ gapMs }: RunOutline): number => HOUR + gapMs;

/**
 * The last hour for which a run can still be the newest one available when it is asked for. For every later hour, a
 * newer run is there by then. −Infinity if there is no such hour.
 */
export function lastNeeded(run: RunOutline, newer: readonly RunOutline[], { from, ahead }: RequestWindow): number {
  const rivals = newer.filter((other) => other.firstTime <= run.lastTime && other.gapMs <= LONGEST_SURE_GAP);
  for (let end = run.lastTime; end > run.firstTime - HOUR; end -= HOUR) {
    const start = Math.max(end - HOUR, run.firstTime);
    const askedAt = Math.max(from, start - ahead);
    const isSuperseded = rivals.some(
      (other) => other.lastAvailableAt <= askedAt && other.firstTime <= start && end <= other.lastTime,
    );
    if (!isSuperseded) return end;
  }
  return -Infinity;
}
