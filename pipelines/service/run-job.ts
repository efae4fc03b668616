import { messageOf, TooLittleHistory } from '../../src/base/errors.js';
import { range } from '../../src/base/numbers.js';
import { floorTo, HOUR } from '../../src/base/time.js';
import type { Site } from '../../src/config/config.js';
import type { Db } from '../../src/store/database.js';
import { latestRuns, type Stage } from '../../src/store/stage-runs.js';
import { alert } from '../alert.js';
import { forecastAndCatchUp } from '../forecast.js';
import { ingestFor } from '../ingest.js';
import { select } from '../select.js';
import { type Context, type Done, runStage } from '../stage.js';
import { train } from '../train.js';
import { verify } from '../verify.js';
import { isOutdated, isOwed, type Job } from './due.js';

const SITES_AT_ONCE = 4;

/** Runs a job for the sites in `context.config`. One site's failure is recorded, and stops no other. */
export async function runJob(context: Context, job: Job): Promise<void> {
  const { stage, slot } = job;
  if (isOutdated(job, context.config, context.now)) return;
  if (stage === 'alert') return alert(context);
  const { sites } = context.config;
  const work: Record<Stage, (context: Context, site: Site) => Promise<Done>> = {
    ingest: ingestFor(sites),
    select: (each, site) => select(each, site, { unlessSince: floorTo(slot, HOUR) }),
    train,
    forecast: forecastAndCatchUp,
    verify,
  };
  const runFor = async (site: Site): Promise<void> => {
    const stillDue = async (db: Db): Promise<boolean> => {
      const [last] = await latestRuns(db, [site.id], { stages: [stage] });
      // This connection holds the lock, so no run is really running.
      return last?.outcome === 'running' || isOwed(last, slot, context.now);
    };
    await runStage(context, site, stage, work[stage], { slot, stillDue }).catch((error: unknown) => {
      context.log[error instanceof TooLittleHistory ? 'info' : 'error']({ site: site.id, stage }, messageOf(error));
    });
  };
  // A few at a time, so that a station's slow server holds up only its own site.
  const waiting = sites.values();
  await Promise.all(
    range(SITES_AT_ONCE).map(async () => {
      for (const site of waiting) await runFor(site);
    }),
  );
}
