import { messageOf } from '../../base/errors.js';
import { DAY, floorTo, HOUR } from '../../base/time.js';
import { byFeed, type Site } from '../../config/config.js';
import { dueTime } from '../../config/nwp.js';
import type { AvailableFrame } from '../../forecasting/history/packed-run.js';
import { sharingKey } from '../sharing.js';
import { fetchRuns, type FetchOptions } from './fetch-runs.js';
import { archivePlan, livePlan, type Plan } from './plan.js';
import { isPublic, type PublicSite } from './provider.js';
import { RunCache } from './run-cache.js';

/** What is read of a public feed without a database. */
export type PublicReading =
  /** The first hours of the newest run, which show that the feed works. */
  | { readonly kind: 'trial'; readonly replay: boolean }
  | {
      readonly kind: 'replay';
      /** The archive is taken from `http.lookback` before this. */
      readonly firstIssue: number;
      /** Sites that are to be read next, and so are served by the same downloads. */
      readonly others?: readonly Site[];
      readonly onProgress?: (share: number, detail: string) => void;
    };

export interface PublicRequest {
  readonly from: number;
  readonly to: number;
  readonly downloads: string;
  readonly measuredTimes: readonly number[];
  readonly reading: PublicReading;
}

const TRIAL_LEADS = 3;

function workOf(
  site: PublicSite,
  { from, to, downloads, measuredTimes, reading }: PublicRequest,
): { plans: Map<PublicSite, Plan>; options: FetchOptions } {
  const isBucket = site.nwp.public.source !== 'open-meteo';
  if (reading.kind === 'trial') {
    const options = { purpose: 'live' as const, now: to, replay: reading.replay, downloads, firstOnly: true };
    const runs = [...livePlan(site, options)];
    const plan = new Map(runs.map(([initTime, last]) => [initTime, isBucket ? Math.min(last, TRIAL_LEADS) : last]));
    return { plans: new Map([[site, plan]]), options };
  }
  const now = Date.now();
  const span = { from: Math.max(from, reading.firstIssue - site.nwp.http.lookback), to: Math.min(to, now), now };
  const days = new Set(measuredTimes.map((time) => floorTo(time, DAY)));
  // Open-Meteo counts each site's calls, whether or not they are made together.
  const others = (isBucket ? (reading.others ?? []) : [])
    .flatMap(byFeed)
    .filter(isPublic)
    .filter((other) => other.id !== site.id && sharingKey(other) === sharingKey(site));
  const onProgress: FetchOptions['onProgress'] = ([{ done, total }]) =>
    reading.onProgress?.(done / Math.max(1, total), `${site.nwp.public.title}: run ${done} of ${total}`);
  return {
    plans: new Map([site, ...others].map((each) => [each, archivePlan(each, span, days)])),
    options: { purpose: 'archive', now, replay: false, downloads, onProgress },
  };
}

/** A public feed's frames, each available by the feed's rule. `failure` says why they may be incomplete. */
export async function readPublicFeed(
  site: PublicSite,
  request: PublicRequest,
): Promise<{ frames: AvailableFrame[]; problems: string[]; failure?: string }> {
  const cache = new RunCache(request.downloads);
  const { plans, options } = workOf(site, request);
  const [{ problems, failure }] = await fetchRuns(plans, cache, options);
  const plan = plans.get(site) ?? new Map<number, number>();
  const runs = await cache.records(site, Math.min(...plan.keys()), request.to);
  // The cache may hold more, from other settings, and the result must not depend on that.
  const frames = runs.flatMap(({ initTime, frames }) => {
    const lastLead = plan.get(initTime) ?? 0;
    return frames.filter(({ validTime }) => validTime - initTime <= lastLead * HOUR);
  });
  return {
    frames: frames.map((frame) => ({ ...frame, availableAt: dueTime(site.nwp, frame) })),
    problems,
    failure: failure && messageOf(failure),
  };
}
