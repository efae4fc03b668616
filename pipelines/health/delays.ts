import { quantile } from '../../src/base/numbers.js';
import { ceilTo, DAY, formatDuration, MINUTE } from '../../src/base/time.js';
import type { Site } from '../../src/config/config.js';
import { measuredFeedsOf } from '../../src/config/measured-feeds.js';
import type { Doubt, MeasuredFeedHealth } from '../../src/reporting/health-record.js';
import { dueAt } from '../../src/stations/sample.js';
import {
  type Arrival,
  type FeedDelays,
  loadArrivals,
  loadFeedDelays,
  saveFeedDelays,
} from '../../src/store/health/feed-delays.js';
import type { Context } from '../stage.js';

/** The most that `available_after` takes. Anything older is history. */
const LONGEST_DELAY = 7 * DAY;
const KEPT_DELIVERIES = 24;
/** With fewer, one catch-up after downtime could pass for the usual delay. */
const LEAST_DELIVERIES = 3;
/** A delay is well beyond the setting if it passes it by both of these. Polling alone adds 5 minutes. */
const BEYOND = { time: 10 * MINUTE, share: 0.25 };

/** A feed's record once `arrivals` have come. Undefined if it stays as it is. */
function advanced(
  before: FeedDelays | undefined,
  arrivals: readonly Arrival[],
  step: number,
  { now, replay }: Context,
): FeedDelays | undefined {
  const newest = arrivals.at(-1);
  if (!newest || newest.time === before?.newestTime) return undefined;
  const reached = { newestTime: newest.time, arrivedAt: newest.arrivedAt ?? now, newestDelayMs: null };
  // Stamps go back only if they had been misread.
  if (!before || newest.time < before.newestTime) return { ...reached, delaysMs: [] };
  const [first] = arrivals;
  const periodEnd = dueAt(first, step);
  const delay = (first.arrivedAt ?? NaN) - periodEnd;
  if (replay || !(delay <= LONGEST_DELAY)) return { ...reached, delaysMs: before.delaysMs };

  // A period that comes in parts is as late as its last part.
  const continues = before.newestDelayMs !== null && dueAt({ ...first, time: before.newestTime }, step) === periodEnd;
  const earlier = continues ? before.delaysMs.slice(0, -1) : before.delaysMs;
  const gap = newest.time - (arrivals.at(-2)?.time ?? before.newestTime);
  const end = newest.label === 'start' ? Math.min(newest.time + gap, dueAt(newest, step)) : newest.time;
  return {
    ...reached,
    newestDelayMs: Math.max(0, reached.arrivedAt - end),
    delaysMs: [...earlier, Math.max(0, delay)].slice(-KEPT_DELIVERIES),
  };
}

/** After an ingest: notes how late each feed's new stamps came. A correction has none, so it is no delay. */
export async function noteDelays(context: Context, sites: readonly Site[]): Promise<void> {
  const { db } = context;
  const feeds = sites.flatMap((site) => measuredFeedsOf(site).map(({ key }) => ({ site, key })));
  const ids = feeds.map(({ site, key }) => ({ siteId: site.id, feed: key }));
  const before = await loadFeedDelays(db, ids);
  const arrivals = await loadArrivals(
    db,
    ids.map((id, i) => ({ ...id, after: new Date(before[i]?.newestTime ?? 0), span: before[i] ? LONGEST_DELAY : 0 })),
  );
  const rows = feeds.flatMap(({ site }, i) => {
    const record = advanced(before[i], arrivals[i], site.step, context);
    return record ? { ...ids[i], ...record } : [];
  });
  await saveFeedDelays(db, rows);
}

export function delaysOf(record: FeedDelays | undefined): Pick<MeasuredFeedHealth, 'usualDelay' | 'newestDelay'> {
  const { delaysMs = [], newestDelayMs = null } = record ?? {};
  return {
    usualDelay: delaysMs.length < LEAST_DELIVERIES ? null : quantile(delaysMs, 0.5),
    newestDelay: newestDelayMs,
  };
}

export function isBeyondSetting({ feed: { availableAfter = 0 }, usualDelay }: MeasuredFeedHealth): boolean {
  return (usualDelay ?? 0) - availableAfter > Math.max(BEYOND.time, BEYOND.share * availableAfter);
}

function settingFor(delay: number): string {
  const minutes = delay / MINUTE;
  // The seconds that an ingest takes are not the feed's.
  return minutes < 180 ? `${ceilTo(minutes - 1, 5)}min` : `${Math.ceil((minutes - 1) / 60)}h`;
}

export const lateFeeds = (feeds: readonly MeasuredFeedHealth[]): Doubt[] =>
  feeds.filter(isBeyondSetting).map(({ feed: { kind, title, availableAfter }, usualDelay }) => {
    const setting = availableAfter === undefined ? 'is not set' : `is ${formatDuration(availableAfter)}`;
    return {
      kind: 'late_feed',
      message:
        `Data from the ${title} usually arrives ${formatDuration(usualDelay ?? NaN)} late, and ${kind}.available_after ${setting}. ` +
        `Set it to ${settingFor(usualDelay ?? NaN)}, so that backtests and health allow for the delay.`,
    };
  });
