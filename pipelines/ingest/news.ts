import { unique } from '../../src/base/collections.js';
import { HOUR } from '../../src/base/time.js';
import type { Site } from '../../src/config/config.js';
import { watchersOf } from '../../src/config/site-finder.js';
import { idsOf } from '../../src/config/site-ids.js';
import { dueAt } from '../../src/stations/sample.js';
import { markNews } from '../../src/store/sites/sites.js';
import type { Context } from '../stage.js';

/** Notes that an input of all these sites' current issues has changed, and so of the sites that they are neighbours to. */
export async function markChanged({ db, config }: Context, sites: readonly Site[]): Promise<void> {
  const ids = idsOf(sites);
  await markNews(db, unique([...ids, ...idsOf(watchersOf(config.fleet, ids))]));
}

export interface StationChange {
  readonly site: Site;
  /** The time of the first sample that is new or changed. Infinity if there is none. */
  readonly firstChange: number;
  readonly hasNewHour: boolean;
}

/** A sample whose period is not over is no input of the current issue on that grid. Steps read the hours too. */
export async function markStationChanges(context: Context, changes: readonly StationChange[]): Promise<void> {
  const { db, config, now } = context;
  const isOver = ({ site, firstChange }: StationChange, step: number): boolean =>
    dueAt({ time: firstChange, label: site.station?.label === 'start' ? 'start' : 'end' }, step) <= now;
  const hourly = changes.filter((each) => each.hasNewHour || isOver(each, HOUR)).map(({ site }) => site);
  await markChanged(context, hourly);
  // A neighbour with another step is read by the hour.
  const stepped = changes
    .filter((each) => !hourly.includes(each.site) && isOver(each, each.site.step))
    .flatMap(({ site }) => [site, ...watchersOf(config.fleet, [site.id]).filter(({ step }) => step === site.step)]);
  await markNews(db, unique(idsOf(stepped)), ['step']);
}
