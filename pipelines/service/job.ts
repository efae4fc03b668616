import { groupBy } from '../../src/base/collections.js';
import type { Site } from '../../src/config/config.js';
import { idsOf } from '../../src/config/site-ids.js';
import { cos } from '../../src/solar/position.js';
import type { Stage } from '../../src/store/stages/stage-names.js';

/** The jobs that are for the whole config, and name no site. */
const FLEET_WIDE = ['alert', 'portfolios'] as const;
export type FleetWide = (typeof FLEET_WIDE)[number];

export interface Job {
  readonly stage: Stage | FleetWide;
  readonly siteIds: readonly string[];
  readonly slot: number;
}

export const isFleetWide = (stage: Job['stage']): stage is FleetWide => FLEET_WIDE.some((each) => each === stage);

/** Enough to share a job's queries and most of its neighbours, and few enough to bound its memory. */
export const BATCH_SIZE = 48;

/** Batches of about one size, each of sites that lie near each other. */
export function nearbyBatches(sites: readonly Site[], most: number = BATCH_SIZE): (readonly Site[])[] {
  const count = Math.ceil(sites.length / most);
  if (count <= 1) return [sites];
  const eastward = cos(sites[0].latitude);
  const north = ({ latitude }: Site): number => latitude;
  const east = ({ longitude }: Site): number => longitude * eastward;
  const extent = (axis: (site: Site) => number): number => Math.max(...sites.map(axis)) - Math.min(...sites.map(axis));
  const axis = extent(north) > extent(east) ? north : east;
  const ordered = sites.toSorted((a, b) => axis(a) - axis(b));
  const cut = Math.round((sites.length * Math.floor(count / 2)) / count);
  return [...nearbyBatches(ordered.slice(0, cut), most), ...nearbyBatches(ordered.slice(cut), most)];
}

/** A slot that a site owes. */
export interface DueSlot {
  readonly stage: Stage;
  readonly site: Site;
  readonly slot: number;
  /** Whether it could hold up or bring down the others of a batch. */
  readonly isRisky: boolean;
  /** A first run may have years to read, and is not batched with those that have an hour. */
  readonly isFirst: boolean;
}

/** The other stages take seconds or minutes a site, and gain nothing by sharing a job. */
const BATCHED: readonly Stage[] = ['ingest', 'forecast', 'forecast_steps', 'day_ahead', 'verify'];

export function jobsFor(dueSlots: readonly DueSlot[]): Job[] {
  const alike = groupBy(dueSlots, ({ stage, site, slot, isRisky, isFirst }) => {
    if (isRisky || !BATCHED.includes(stage)) return `${stage} of ${site.id}`;
    return `${stage} ${slot} ${isFirst} ${stage === 'forecast_steps' ? site.step : ''}`;
  });
  return [...alike.values()].flatMap((some) => {
    const [{ stage, slot }] = some;
    return nearbyBatches(some.map(({ site }) => site)).map((sites) => ({
      stage,
      slot,
      siteIds: idsOf(sites),
    }));
  });
}
