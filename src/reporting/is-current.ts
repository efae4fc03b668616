import { HOUR, MINUTE } from '../base/time.js';
import type { Site } from '../config/config.js';

/** An issue is missed once it is this many steps old; a step's may also wait a little for its ingest. */
const LATE_STEPS = 2;
const GRACE = 5 * MINUTE;

export function isCurrentIssue(issueTime: number | undefined, step: number, now: number): boolean {
  return issueTime !== undefined && now - issueTime <= LATE_STEPS * step + (step < HOUR ? GRACE : 0);
}

/** An outlook is renewed with each weather run, so it is as good as current for as long as a run is. */
export function isCurrentOutlook(issueTime: number | undefined, { feeds }: Site, now: number): boolean {
  return issueTime !== undefined && feeds.some(({ staleAfter }) => now - issueTime <= staleAfter);
}
