import { DAY, HOUR, timesBetween } from '../src/base/time.js';
import type { Site } from '../src/config/config.js';
import { latestSlot } from '../src/config/cron.js';
import { forecast } from './forecast.js';
import { ingestFor } from './ingest.js';
import { select } from './select.js';
import { asOfHour, type Context, runStage } from './stage.js';
import { train } from './train.js';
import { verify } from './verify.js';

export const HISTORY_DAYS = 90;
export const LIVE_DAYS = 7;

/** Runs the real stages over the last week, hour by hour, as the scheduler would have. */
export async function replayWeek(context: Context, site: Site, say: (step: string) => void): Promise<void> {
  const end = asOfHour(context);
  const at = (now: number): Context => ({ ...context, now, replay: true });
  const start = end - LIVE_DAYS * DAY;

  say('Ingesting the WRF files and the station file');
  await runStage(at(end), site, 'ingest', ingestFor([site]));
  say('Selecting features with CRO-SP-ELM');
  await runStage(at(start), site, 'select', select);
  say(`Training nightly and forecasting hourly for ${LIVE_DAYS} days`);
  for (const hour of timesBetween(start, end, HOUR)) {
    if (hour === start || latestSlot(site.schedule.train, hour) === hour)
      await runStage(at(hour), site, 'train', train);
    await runStage(at(hour), site, 'forecast', forecast);
  }
  await runStage(at(end), site, 'verify', verify);
}
