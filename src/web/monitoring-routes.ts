import type { FastifyInstance } from 'fastify';
import { collectDefaultMetrics, Gauge, Registry } from 'prom-client';
import { healthOf } from '../../pipelines/health.js';
import { SECOND } from '../base/time.js';
import { type Health, PROBLEM_KINDS } from '../reporting/health-record.js';
import { ping } from '../store/database.js';
import type { WebContext } from './context.js';

type Reading = readonly [labels: Record<string, string | number>, value: number];

const seconds = (time: number | null | undefined): Reading[] => [[{}, (time ?? NaN) / SECOND]];

/** Read from the database at each scrape, so they cover every worker's jobs. */
const GAUGES: readonly [name: string, help: string, labels: readonly string[], read: (health: Health) => Reading[]][] =
  [
    ['healthy', '1 if the site has no problem', [], ({ problems }) => [[{}, Number(problems.length === 0)]]],
    ['training', '1 while its first models are being built', [], ({ training }) => [[{}, Number(training)]]],
    [
      'problem',
      '1 while the problem lasts',
      ['kind'],
      ({ problems }) => PROBLEM_KINDS.map((kind) => [{ kind }, Number(problems.some((each) => each.kind === kind))]),
    ],
    ['measurement_timestamp_seconds', 'End of the last trusted hour', [], ({ measuredTime }) => seconds(measuredTime)],
    ['wrf_init_timestamp_seconds', 'Start of the newest weather run', [], ({ wrfInitTime }) => seconds(wrfInitTime)],
    ['forecast_timestamp_seconds', 'The newest issue time', [], ({ forecasts }) => seconds(forecasts[0]?.issueTime)],
    [
      'forecast_ghi',
      'The newest forecast, W/m2',
      ['horizon'],
      ({ forecasts }) => forecasts.map(({ horizon, ghi }) => [{ horizon }, ghi]),
    ],
    [
      'rmse',
      'Recent daylight RMSE, W/m2',
      ['horizon'],
      ({ scores }) => scores.map(({ horizon, rmse }) => [{ horizon }, rmse]),
    ],
    [
      'skill',
      'Recent skill',
      ['horizon', 'reference'],
      ({ scores }) =>
        scores.flatMap(({ horizon, skillPersistence, skillSmartPersistence }): Reading[] => [
          [{ horizon, reference: 'persistence' }, skillPersistence],
          [{ horizon, reference: 'smart_persistence' }, skillSmartPersistence],
        ]),
    ],
    [
      'stage_duration_seconds',
      'Of the last finished run',
      ['stage'],
      ({ runs }) => runs.map(({ stage, durationMs }) => [{ stage }, (durationMs ?? NaN) / SECOND]),
    ],
  ];

let processRegistry: Registry | undefined;

/** Made once, however often the routes are: its collectors cannot be stopped. */
function processMetrics(): Registry {
  if (!processRegistry) {
    processRegistry = new Registry();
    collectDefaultMetrics({ register: processRegistry, prefix: 'reefcast_' });
  }
  return processRegistry;
}

export function addMonitoring(app: FastifyInstance, { db, config, clock, configStatus }: WebContext): void {
  app.get('/healthz', async (_, reply) => {
    const up = await ping(db).then(
      () => true,
      () => false,
    );
    return reply.code(up ? 200 : 503).send({ status: up ? 'ok' : 'unavailable', database: up ? 'up' : 'down' });
  });

  const ofProcess = processMetrics();
  app.get('/metrics', async (_, reply) => {
    const registers = [new Registry()];
    const all = await healthOf(db, config.sites, clock()).catch(() => undefined);
    const set = (name: string, help: string, value: number): void =>
      new Gauge({ name: `reefcast_${name}`, help, registers }).set(value);
    set('database_up', '1 if the database answers', Number(all !== undefined));
    if (configStatus) {
      const { refusal, loadedAt } = configStatus();
      set(
        'config_ok',
        '0 while the config files are refused, and an older config is in use',
        Number(refusal === undefined),
      );
      set('config_loaded_timestamp_seconds', 'When the config in use was taken up', loadedAt / SECOND);
    }
    for (const [name, help, labels, read] of GAUGES) {
      const gauge = new Gauge({ name: `reefcast_${name}`, help, labelNames: ['site', ...labels], registers });
      for (const health of all ?? []) {
        for (const [more, value] of read(health))
          if (Number.isFinite(value)) gauge.set({ site: health.site.id, ...more }, value);
      }
    }
    return reply.type(ofProcess.contentType).send(await Registry.merge([...registers, ofProcess]).metrics());
  });
}
