import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { healthOf } from '../../pipelines/health.js';
import { snakeCase } from '../base/field-names.js';
import { DAY, formatDay } from '../base/time.js';
import type { Site } from '../config/config.js';
import { localDay } from '../forecasting/local-days.js';
import { healthRecord } from '../reporting/health-record.js';
import { OUTCOME_FIELDS, PUBLISHED_FIELDS, recorder, recordsCsv, SCORE_FIELDS } from '../reporting/records.js';
import { dayProduct } from '../store/daily.js';
import { dailySkill, forecastsIssued } from '../store/forecasts.js';
import { forecastRevisions, newestForecasts } from '../store/revisions.js';
import type { Cell } from '../text/csv.js';
import { DAY_SCHEMA, HttpError, siteById, type WebContext } from './context.js';
import { objectSchema, responseSchema } from './openapi.js';

interface Query {
  readonly format?: 'json' | 'csv';
  readonly from?: string;
  readonly to?: string;
  readonly horizon?: number;
}

type Request = FastifyRequest<{ Params: { id: string }; Querystring: Query }>;

interface Route<Name extends string> {
  readonly name: string;
  readonly summary: string;
  /** The JSON key that holds the rows. */
  readonly key: string;
  readonly fields: readonly Name[];
  readonly parameters?: object;
  readonly rows: (site: Site, query: Query) => Promise<readonly Readonly<Record<NoInfer<Name>, Cell>>[]>;
}

const MOST_DAYS = 366;
const FORMAT = {
  format: { type: 'string', enum: ['json', 'csv'], description: 'By default JSON, or CSV for `Accept: text/csv`.' },
};
const moment = (description: string): object => ({
  anyOf: [DAY_SCHEMA, { ...DAY_SCHEMA, format: 'date-time' }],
  description,
});
const PERIOD = {
  from: moment('A UTC day, or a time with its offset. By default 7 days before `to`.'),
  to: moment(`Not included, and at most ${MOST_DAYS} days after \`from\`. By default now.`),
  horizon: { type: 'integer', minimum: 1, maximum: 3 },
};

function periodOf(query: Query, now: number): [from: number, to: number] {
  const to = query.to === undefined ? now + 1 : Date.parse(query.to);
  const from = query.from === undefined ? to - 7 * DAY : Date.parse(query.from);
  if (!(from < to)) throw new HttpError(400, 'from must be before to');
  if (to - from > MOST_DAYS * DAY) throw new HttpError(400, `from and to are more than ${MOST_DAYS} days apart`);
  return [from, to - 1];
}

const wantsCsv = ({ query, headers }: Request): boolean =>
  query.format ? query.format === 'csv' : headers.accept?.startsWith('text/csv') === true;
const sendCsv = (reply: FastifyReply, text: string): FastifyReply => reply.type('text/csv; charset=utf-8').send(text);

export function addApi(app: FastifyInstance, context: WebContext): void {
  const { db, config, clock } = context;

  function addRoute<Name extends string>({ name, summary, key, fields, parameters, rows }: Route<Name>): void {
    const body = objectSchema(['site_id', ...(name === 'forecast' ? ['issue_time'] : [])], {
      [key]: { type: 'array', items: objectSchema(fields.map(snakeCase)) },
    });
    const schema = {
      summary,
      params: { type: 'object', properties: { id: { type: 'string' } } },
      querystring: { type: 'object', additionalProperties: false, properties: { ...FORMAT, ...parameters } },
      response: responseSchema(body),
    };
    app.get(`/api/sites/:id/${name}`, { schema }, async (request: Request, reply) => {
      const site = siteById(context, request.params.id);
      const found = await rows(site, request.query);
      if (wantsCsv(request)) return sendCsv(reply, recordsCsv(fields, found));
      const records = found.map(recorder(fields));
      return { site_id: site.id, issue_time: records[0]?.issue_time ?? null, [key]: records };
    });
  }
  const ofHorizon = <Row extends { horizon: number }>(rows: readonly Row[], { horizon }: Query): Row[] =>
    rows.filter((row) => (horizon ?? row.horizon) === row.horizon);

  const sites = {
    summary: 'Every site, with its health and recent skill',
    querystring: { type: 'object', additionalProperties: false, properties: FORMAT },
  };
  const list = {
    type: 'array',
    items: {
      ...objectSchema(['id', 'name', 'latitude', 'longitude', 'timezone', 'generated', 'healthy']),
      additionalProperties: true,
    },
  };
  app.get('/api/sites', { schema: { ...sites, response: responseSchema(list) } }, async (request: Request, reply) => {
    const all = await healthOf(db, config.sites, clock());
    if (!wantsCsv(request)) return all.map(healthRecord);
    const rows = all.map(({ site, problems }) => ({ ...site, healthy: problems.length === 0 }));
    return sendCsv(
      reply,
      recordsCsv(['id', 'name', 'latitude', 'longitude', 'timezone', 'generated', 'healthy'], rows),
    );
  });

  addRoute({
    name: 'forecast',
    summary: 'The newest issue as last revised, however old: check issue_time',
    key: 'forecasts',
    fields: PUBLISHED_FIELDS,
    rows: ({ id }) => newestForecasts(db, [id], clock()),
  });
  addRoute({
    name: 'history',
    summary: 'Forecasts as first issued, with what was measured',
    key: 'forecasts',
    fields: [...OUTCOME_FIELDS, 'modelId', 'isHindcast'],
    parameters: PERIOD,
    rows: async ({ id }, query) => ofHorizon(await forecastsIssued(db, id, ...periodOf(query, clock())), query),
  });
  addRoute({
    name: 'revisions',
    summary: 'Every version of each forecast, the first included',
    key: 'forecasts',
    fields: [...PUBLISHED_FIELDS, 'revisedAt', 'observed', 'modelId', 'isHindcast'],
    parameters: PERIOD,
    rows: async ({ id }, query) => ofHorizon(await forecastRevisions(db, id, ...periodOf(query, clock())), query),
  });
  addRoute({
    name: 'skill',
    summary: 'Live skill for each UTC day and horizon',
    key: 'skill',
    fields: ['siteId', 'day', ...SCORE_FIELDS],
    parameters: PERIOD,
    async rows({ id }, query) {
      const [from, to] = periodOf(query, clock()).map(formatDay);
      return ofHorizon(await dailySkill(db, id, from, to), query);
    },
  });
  addRoute({
    name: 'daily',
    summary: "Today's and tomorrow's hourly curves, each hour with its day's total",
    key: 'hours',
    fields: [
      'siteId',
      'issueTime',
      'day',
      'kwhM2',
      'validTime',
      'ghi',
      'p10',
      'p90',
      'clearSky',
      'powerKw',
      'powerP10Kw',
      'powerP90Kw',
    ],
    async rows({ id, timezone }) {
      const days = await Promise.all(
        [0, 1].map((lead) => dayProduct(db, id, localDay(timezone, clock(), lead), clock())),
      );
      return days.flatMap((day) => day?.hours.map((hour) => ({ ...hour, kwhM2: day.kwhM2 })) ?? []);
    },
  });
}
