import { join } from 'node:path';
import { InputError, TooLittleHistory } from '../../src/base/errors.js';
import { formatTime } from '../../src/base/time.js';
import type { Site } from '../../src/config/config.js';
import { localDay } from '../../src/forecasting/local-days.js';
import { scheduleCsv, scheduleOf } from '../../src/reporting/schedule.js';
import { currentOutlook } from '../../src/store/issues/outlooks.js';
import { exportFile } from '../exports/site-files.js';
import type { Context, Done } from '../stage.js';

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
