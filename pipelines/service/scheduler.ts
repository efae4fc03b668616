import { schedule } from 'node-cron';
import { unique } from '../../src/base/collections.js';
import { messageOf } from '../../src/base/errors.js';
import { enqueueAlerts, enqueueDue, type Service } from './service.js';

// Between the configured ticks, this finds work that was lost.
const SWEEP = '*/30 * * * * *';

/** Ticks only enqueue. `revive` gets its chance when the database does not answer. Returns a function that stops it. */
export function startScheduler(service: Service, revive: () => Promise<void>): () => Promise<void> {
  const { config, log } = service;
  let pending: Promise<void> | undefined;
  const sweep = async (): Promise<void> => {
    try {
      await enqueueDue(service);
      await enqueueAlerts(service);
    } catch (error) {
      log.error(`could not queue jobs, and will try again: ${messageOf(error)}`);
      await revive().catch((failure: unknown) => log.error(messageOf(failure)));
    }
  };
  const tick = (): void => void (pending ??= sweep().finally(() => (pending = undefined)));

  const crons = unique([
    SWEEP,
    config.schedule.ingest,
    config.schedule.forecast,
    ...config.sites.flatMap((site) => [site.schedule.select, site.schedule.train]),
  ]);
  const tasks = crons.map((cron) => schedule(cron, tick, { timezone: 'UTC', suppressMissedWarning: true }));
  tick();
  return async () => {
    for (const task of tasks) await task.destroy();
    await pending;
  };
}
