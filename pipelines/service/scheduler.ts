import { schedule, type ScheduledTask } from 'node-cron';
import { unique } from '../../src/base/collections.js';
import { messageOf } from '../../src/base/errors.js';
import { MINUTE } from '../../src/base/time.js';
import type { Config } from '../../src/config/config.js';
import { enqueueAlerts, enqueueDue, enqueuePortfolios, type Service } from './service.js';

// Between the configured ticks, this finds work that was lost.
const SWEEP = '*/30 * * * * *';

/** Alerts read every site's health, so a large fleet's are looked at less often than at every sweep. */
const ALERT_PAUSE = { perSite: 100, longest: 5 * MINUTE };

export interface Scheduler {
  /** Looks for owed work now, and takes up the times of a config that has been replaced. */
  readonly tick: () => void;
  readonly stop: () => Promise<void>;
}

const cronsOf = ({ schedule: { ingest, forecast }, sites }: Config): string[] =>
  unique([SWEEP, ingest, forecast, ...sites.flatMap((site) => [site.schedule.select, site.schedule.train])]);

/** Ticks only enqueue. `revive` gets its chance when the database does not answer. */
export function startScheduler(service: Service, revive: () => Promise<void>): Scheduler {
  const { log } = service;
  const tasks = new Map<string, ScheduledTask>();
  let pending: Promise<void> | undefined;
  let alertedAt = -Infinity;
  let stopped = false;

  async function keepTasks(crons: readonly string[]): Promise<void> {
    for (const cron of crons)
      if (!tasks.has(cron)) tasks.set(cron, schedule(cron, tick, { timezone: 'UTC', suppressMissedWarning: true }));
    for (const [cron, task] of tasks) {
      if (crons.includes(cron)) continue;
      tasks.delete(cron);
      await task.destroy();
    }
  }

  async function sweep(): Promise<void> {
    try {
      await keepTasks(cronsOf(service.config));
      await enqueueDue(service);
      await enqueuePortfolios(service);
      const pause = Math.min(service.config.sites.length * ALERT_PAUSE.perSite, ALERT_PAUSE.longest);
      if (performance.now() - alertedAt < pause) return;
      await enqueueAlerts(service);
      alertedAt = performance.now();
    } catch (error) {
      log.error(`could not queue jobs, and will try again: ${messageOf(error)}`);
      await revive().catch((failure: unknown) => log.error(messageOf(failure)));
    }
  }

  function tick(): void {
    if (!stopped) pending ??= sweep().finally(() => (pending = undefined));
  }

  tick();
  return {
    tick: () => void Promise.resolve(pending).then(tick),
    async stop() {
      stopped = true;
      await pending;
      await keepTasks([]);
    },
  };
}
