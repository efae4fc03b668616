import { join } from 'node:path';
import { DateTime } from 'luxon';
import { InputError, TooLittleHistory } from '../../src/base/errors.js';
import { formatTime } from '../../src/base/time.js';
import type { Site } from '../../src/config/config.js';
import { localDay } from '../../src/forecasting/local-days.js';
import { scheduleCsv, scheduleOf } from '../../src/reporting/schedule.js';
import { currentOutlook } from '../../src/store/issues/outlooks.js';
import { parseZone } from '../../src/text/zones.js';
import { exportFile } from '../exports/site-files.js';
import type { Context, Done } from '../stage.js';

/** The latest time at which the site's clocks showed `clock`. If they skip it, the same time after the change. */
export function lastGate({ timezone }: Site, clock: { hour: number; minute: number }, now: number): number {
  const today = DateTime.fromMillis(now, { zone: parseZone(timezone) }).startOf('day');
  const gateOn = (day: DateTime): number => day.set(clock).toMillis();
  return gateOn(today) <= now ? gateOn(today) : gateOn(today.minus({ days: 1 }));
}

/** Exports tomorrow's schedule from the newest outlook. `gate` is the time that it is owed for. */
export async function dayAhead({ db, config, now }: Context, site: Site, gate: number = now): Promise<Done> {
  if (!config.export) throw new InputError('the config has no export.dir to write the schedule to');
  const day = localDay(site.timezone, gate, 1);
  if (localDay(site.timezone, now) >= day) return { summary: `no schedule for ${day}: that day has begun` };
  const outlook = await currentOutlook(db, site, now);
  if (outlook.length === 0)
    throw new TooLittleHistory(`site ${site.id}: there is no outlook yet to make the schedule for ${day} from`);
  const blocks = scheduleOf(site, day, outlook);
  const names = [day, 'latest'].map((ending) => join('day-ahead', `${site.id}_${ending}`));
  await exportFile(config.export.dir, names, scheduleCsv(blocks));
  return { summary: `${blocks.length} blocks for ${day}, from the outlook of ${formatTime(outlook[0].issueTime)}` };
}
