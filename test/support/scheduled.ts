import { dueJobs } from '../../pipelines/service/due.js';
import { runJob } from '../../pipelines/service/run-job.js';
import { deployment } from './database.js';
import { smallSite } from './small-site.js';

/** A deployment under the scheduler's rules, with the jobs run in this thread. */
export function underSchedule(live) {
  const { config } = live;
  const due = (now, upSince = 0) => dueJobs(live.db, config, config.sites, now, upSince);
  /** Does all that is owed, apart from the stages in `except`, and gives the stages in the order they ran. */
  const work = async (now, except = []) => {
    const ran = [];
    for (;;) {
      const jobs = (await due(now, now)).filter(({ stage }) => !except.includes(stage));
      if (jobs.length === 0) return ran;
      if (ran.length > 50) throw new Error(`the work never ends: ${ran.join(' ')}`);
      for (const job of jobs) await runJob(live.context(now, false), job);
      ran.push(...jobs.map(({ stage }) => stage));
    }
  };
  const stagesDue = async (now) => (await due(now)).map(({ stage }) => stage);
  return { ...live, work, due, stagesDue };
}

/** The small site so. It has no backfill unless asked. */
export async function scheduled(top = {}, site = {}) {
  const files = smallSite({ site, top: { ...top, schedule: { backfill: '0h', ...top.schedule } } });
  return { ...underSchedule(await deployment(files.config)), files };
}
