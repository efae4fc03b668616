import type { Command } from 'commander';
import { webhookOf } from '../../../pipelines/alert.js';
import { startScheduler } from '../../../pipelines/service/scheduler.js';
import { openService } from '../../../pipelines/service/service.js';
import { startWorker } from '../../../pipelines/service/worker.js';
import { InputError } from '../../base/errors.js';
import { createLog } from '../../base/log.js';
import { startWeb } from '../../web/server.js';
import { portOption, type SiteOptions } from '../options.js';
import { print } from '../output.js';
import { type Session, untilSignal, withSession } from '../session.js';

type Part = 'web' | 'worker' | 'scheduler';

/** Runs the parts until SIGTERM or SIGINT, then stops them in reverse. */
export async function runParts(
  { database, server, config, dataDir }: Session,
  parts: readonly Part[],
  port?: number,
): Promise<void> {
  const [stopped, log] = [untilSignal(), createLog('json')];
  const stops: (() => Promise<void>)[] = [];
  try {
    const web = parts.includes('web')
      ? await startWeb({ db: database.db, config, log, clock: Date.now }, port)
      : undefined;
    if (web) stops.unshift(web.stop);
    if (parts.includes('worker')) {
      if (config.alerts.webhookEnv && !URL.canParse(webhookOf(config) ?? '')) {
        throw new InputError(
          `the environment variable ${config.alerts.webhookEnv} (alerts.webhook_env) does not hold a URL`,
        );
      }
      const service = await openService({ database, url: server.url, config, dataDir, log, clock: Date.now });
      stops.unshift(startWorker(service).stop, service.queue.stop);
      if (parts.includes('scheduler')) stops.unshift(startScheduler(service, server.revive).stop);
      log.info({ sites: config.sites.length, parts }, 'started');
    }
    if (web) print(web.url);
    await stopped;
  } finally {
    for (const stop of stops) await stop();
  }
}

export function addService(program: Command): void {
  const add = (name: string, description: string, parts: readonly Part[]): void => {
    const command = program.command(name).description(description);
    if (parts.includes('web')) command.addOption(portOption());
    command.action(({ port }: { port?: number }) =>
      withSession(command.optsWithGlobals<SiteOptions>(), parts.includes('worker') ? 'write' : 'read', (session) =>
        runParts(session, parts, port),
      ),
    );
  };
  add('run', 'the service: scheduler, worker, page and API', ['web', 'worker', 'scheduler']);
  add('worker', 'only run jobs; start more on other machines with the same DATABASE_URL', ['worker']);
  add('serve', 'only serve the page and the API', ['web']);
}
