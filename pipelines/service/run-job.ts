import { messageOf, TooLittleHistory } from '../../src/base/errors.js';
import { range } from '../../src/base/numbers.js';
import { floorTo, HOUR } from '../../src/base/time.js';
import type { Site } from '../../src/config/config.js';
import { latestSlot } from '../../src/config/cron.js';
import { backlogs } from '../../src/store/backlog.js';
import type { Db } from '../../src/store/database.js';
import { latestRuns, type Stage } from '../../src/store/stage-runs.js';
import { alert } from '../alert.js';
import { archiveFor } from '../archive.js';
import { backfillNewSite } from '../backfill.js';
import { dayAhead } from '../day-ahead.js';
import { forecastAndCatchUp } from '../forecast.js';
import { ingestNwpOnlyFor, ingestStationOnly } from '../ingest.js';
import { select } from '../select.js';
import { type Context, runStage, type Work } from '../stage.js';
import { train } from '../train.js';
import { verify } from '../verify.js';
import { isOutdated, isOwed, type Job, stepSlot } from './due.js';

const SITES_AT_ONCE = 4;

/** One site's failure is recorded, and stops no other. */
async function runWhereOwed(context: Context, stage: Stage, slot: number, work: Work): Promise<void> {
  const { config, log, now } = context;
  const runFor = async (site: Site): Promise<void> => {
    const stillDue = async (db: Db): Promise<boolean> => {
      const [last] = await latestRuns(db, [site.id], { stages: [stage] });
      // This connection holds the lock, so no run is really running.
      if (last?.outcome === 'running' || isOwed(last, slot, now)) return true;
      const backlog = (await backlogs(db, [site.id], now)).get(site.id);
      return isOwed(last, slot, now, backlog?.again[stage]);
    };
    await runStage(context, site, stage, work, { slot, stillDue }).catch((error: unknown) => {
      log[error instanceof TooLittleHistory ? 'info' : 'error']({ site: site.id, stage }, messageOf(error));
    });
  };
  // A few at a time, so that a station's slow server holds up only its own site. Weather is one pass for all.
  const waiting = config.sites.values();
  await Promise.all(
    range(stage === 'ingest_nwp' || stage === 'archive' ? 1 : SITES_AT_ONCE).map(async () => {
      for (const site of waiting) await runFor(site);
    }),
  );
}

/** Runs a job for the sites in `context.config`. */
export async function runJob(context: Context, { stage, slot }: Job): Promise<void> {
  const { config, now } = context;
  if (stage === 'alert') return alert(context);
  if (stage === 'forecast' && isOutdated(slot, latestSlot(config.schedule.forecast, now))) return;
  const [first] = config.sites;
  if (stage === 'forecast_steps' && isOutdated(slot, stepSlot(config, first, now), first.step)) return;
  const work: Record<Stage, Work> = {
    ingest: ingestStationOnly,
    ingest_nwp: ingestNwpOnlyFor(config.sites),
    archive: archiveFor(config.sites),
    select: (each, site) => select(each, site, { unlessSince: floorTo(slot, HOUR) }),
    train,
    forecast: forecastAndCatchUp,
    forecast_steps: (each, site) => forecastAndCatchUp(each, site, site.step),
    day_ahead: (each, site) => dayAhead(each, site, slot),
    verify,
    backfill: backfillNewSite,
  };
  await runWhereOwed(context, stage, slot, work[stage]);
}

/** Records a failed run for each site that a job had not served when its thread failed. */
export async function failJob(context: Context, { stage, slot }: Job, cause: unknown): Promise<void> {
  const failure = new Error(`its thread failed: ${messageOf(cause)}`, { cause });
  if (stage === 'alert') throw failure;
  await runWhereOwed(context, stage, slot, () => Promise.reject(failure));
}
