import { messageOf } from '../src/base/errors.js';
import { formatTime, MINUTE, SECOND } from '../src/base/time.js';
import type { Config } from '../src/config/config.js';
import type { Health } from '../src/reporting/health-record.js';
import { type Alert, firingAlerts, markDelivered, saveAlerts, undeliveredAlerts } from '../src/store/alerts.js';
import { exclusively } from '../src/store/locks.js';
import { healthOf } from './health.js';
import type { Context } from './stage.js';

export const webhookOf = ({ alerts }: Config): string | undefined =>
  alerts.webhookEnv ? process.env[alerts.webhookEnv] : alerts.webhook;

async function post(
  url: string,
  { id, siteId, kind, state, raisedAt, message }: Alert & { id: number },
): Promise<void> {
  // Chat webhooks show `text`, and read markup in it.
  const text = `reefcast, ${siteId}: ${state === 'recovered' ? 'recovered from: ' : ''}${message}`.replace(
    /[&<>]/g,
    (mark) => `&${{ '&': 'amp', '<': 'lt', '>': 'gt' }[mark]};`,
  );
  const body = JSON.stringify({ id, site_id: siteId, kind, state, time: formatTime(raisedAt), message, text });
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body,
    redirect: 'error',
    signal: AbortSignal.timeout(10 * SECOND),
  });
  await response.body?.cancel();
  if (!response.ok) throw new Error(`it answered ${response.status}`);
}

/** Until its first forecast run has ended, a new site would only raise alarms about being new. */
const hasStarted = ({ runs }: Health, now: number): boolean =>
  runs.some(({ stage, startedAt }) => stage === 'forecast' || now - startedAt > 10 * MINUTE);

/** Records each problem once when it begins and once when it ends, and posts those records in order. */
export async function alert({ db: pool, config, log, now }: Context): Promise<void> {
  const url = webhookOf(config);
  await exclusively(pool, 'alert', false, async (db) => {
    const health = (await healthOf(db, config.sites, now)).filter((each) => hasStarted(each, now));
    const keyOf = ({ siteId, kind }: Alert): string => `${siteId} ${kind}`;
    const before = await firingAlerts(
      db,
      health.map(({ site }) => site.id),
    );
    const current = health.flatMap(({ site, problems }) =>
      problems.map((problem): Alert => ({ ...problem, siteId: site.id, state: 'firing', raisedAt: now })),
    );
    const [wasFiring, isFiring] = [new Set(before.map(keyOf)), new Set(current.map(keyOf))];
    const changes = [
      ...current.filter((each) => !wasFiring.has(keyOf(each))),
      ...before
        .filter((each) => !isFiring.has(keyOf(each)))
        .map((each): Alert => ({ ...each, state: 'recovered', raisedAt: now })),
    ];
    await saveAlerts(db, changes, url === undefined);
    for (const { siteId, kind, state, message } of changes)
      log[state === 'firing' ? 'warn' : 'info']({ site: siteId, alert: kind, state }, message);
    if (url === undefined) return;
    try {
      for (const each of await undeliveredAlerts(db)) await post(url, each).then(() => markDelivered(db, each.id));
    } catch (error) {
      // A webhook's address is often its secret.
      log.warn(
        `the alert webhook failed, and will be tried again: ${messageOf((error as Error).cause ?? error).replaceAll(url, '…')}`,
      );
    }
  });
}
