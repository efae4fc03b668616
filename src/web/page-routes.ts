import type { FastifyInstance, FastifyRequest } from 'fastify';
import { healthOf } from '../../pipelines/health.js';
import { unique } from '../base/collections.js';
import { rolesOf } from '../forecasting/roles.js';
import type { Health } from '../reporting/health-record.js';
import { script, styles } from './assets.js';
import { DAY_SCHEMA, siteById, type WebContext } from './context.js';
import { dayPage } from './pages/day.js';
import { modelPage, roleKey } from './pages/model.js';
import { overviewPage } from './pages/overview.js';
import { skillPage } from './pages/skill.js';

export const HTML = 'text/html; charset=utf-8';

export function addPages(app: FastifyInstance, context: WebContext): void {
  const { db, config, clock } = context;
  const [css, js] = [styles(), script()];
  app.get('/assets/page.css', (_, reply) => reply.type('text/css; charset=utf-8').send(css));
  app.get('/assets/page.js', (_, reply) => reply.type('text/javascript; charset=utf-8').send(js));
  app.get('/', async (_, reply) =>
    reply.type(HTML).send(overviewPage(await healthOf(db, config.sites, clock()), clock())),
  );

  function addSitePage<Query>(
    path: string,
    properties: Record<keyof Query, object>,
    render: (health: Health, now: number, query: Query) => Promise<string>,
  ): void {
    app.get(
      `/sites/:id${path}`,
      { schema: { querystring: { type: 'object', properties } } },
      async (request: FastifyRequest<{ Params: { id: string } }>, reply) => {
        const now = clock();
        const [health] = await healthOf(db, [siteById(context, request.params.id)], now);
        return reply.type(HTML).send(await render(health, now, request.query as Query));
      },
    );
  }
  addSitePage<{ day?: string }>('', { day: DAY_SCHEMA }, (health, now, { day }) => dayPage(db, health, now, day));
  addSitePage<{ days: number }>(
    '/skill',
    { days: { type: 'integer', minimum: 1, maximum: 366, default: 90 } },
    (health, now, { days }) => skillPage(db, health, now, days),
  );
  addSitePage<{ role?: string }>(
    '/model',
    { role: { enum: unique(config.sites.flatMap(rolesOf).map(roleKey)) } },
    (health, now, { role }) => modelPage(db, health, now, role),
  );
}
