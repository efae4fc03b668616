import type { FastifyInstance } from 'fastify';
import { loadHealth } from '../../../pipelines/health/health.js';
import { formatDay, HOUR } from '../../base/time.js';
import { localDay } from '../../forecasting/local-days.js';
import { HORIZONS } from '../../forecasting/roles.js';
import { healthRecord, SITE_FIELDS } from '../../reporting/health-record.js';
import { OUTCOME_FIELDS, POWER_OUTCOME_FIELDS, PUBLISHED_FIELDS, SCORE_FIELDS } from '../../reporting/records.js';
import { loadDay } from '../../store/issues/daily.js';
import { dailySkill } from '../../store/issues/scores.js';
import { findConfigProblems } from '../config-notices.js';
import type { WebContext } from '../context.js';
import { addListRoute, addSiteRoute, type ApiQuery, type ApiRoute, PERIOD, requestedPeriod } from './route.js';
import { hourlyProduct, loadHourlyOutcomes, loadNewest } from '../../store/issues/site-issues.js';

const HORIZON = { horizon: { type: 'integer', minimum: 1, maximum: HORIZONS.length } };

/** The list of sites, and the routes of the hourly and daily products. */
export function addHourlyApi(app: FastifyInstance, context: WebContext): void {
  const { db, config, clock } = context;

  const addRoute = <Name extends string>(route: ApiRoute<Name>): void => addSiteRoute(app, context, route);
  const ofHorizon = <Row extends { horizon: number }>(rows: readonly Row[], { horizon }: ApiQuery): Row[] =>
    rows.filter((row) => (horizon ?? row.horizon) === row.horizon);

  addListRoute(app, 'site', {
    summary: 'Every site, with its health and recent skill. r2 is a squared correlation, blind to bias and scale',
    fields: [...SITE_FIELDS, 'healthy', 'training'],
    async items() {
      const ofConfig = await findConfigProblems(context);
      return (await loadHealth(db, config.sites, clock())).map((health) => ({
        row: { ...health.site, healthy: health.problems.length === 0, training: health.training },
        json: { ...healthRecord(health), config_problems: ofConfig },
      }));
    },
  });
  addRoute({
    name: 'forecast',
    summary: 'The newest issue as last revised, however old: check issue_time',
    key: 'forecasts',
    isIssue: true,
    fields: PUBLISHED_FIELDS,
    rows: async ({ id }) => hourlyProduct(await loadNewest(db, { id, step: HOUR }, 'forecast', clock())),
  });
  addRoute({
    name: 'history',
    summary: 'Forecasts as first issued, with what was measured',
    key: 'forecasts',
    fields: [...OUTCOME_FIELDS, 'modelId', 'isHindcast', ...POWER_OUTCOME_FIELDS],
    parameters: { ...PERIOD, ...HORIZON },
    rows: async ({ id }, query) =>
      ofHorizon(await loadHourlyOutcomes(db, id, ...requestedPeriod(query, clock())), query),
  });
  addRoute({
    name: 'revisions',
    summary: 'Every version of each forecast, the first included',
    key: 'forecasts',
    fields: [...PUBLISHED_FIELDS, 'revisedAt', 'observed', 'modelId', 'isHindcast'],
    parameters: { ...PERIOD, ...HORIZON },
    rows: async ({ id }, query) =>
      ofHorizon(await loadHourlyOutcomes(db, id, ...requestedPeriod(query, clock()), 'every'), query).sort(
        (a, b) => a.issueTime - b.issueTime || a.horizon - b.horizon,
      ),
  });
  addRoute({
    name: 'skill',
    summary: 'Live skill for each UTC day and horizon',
    key: 'skill',
    fields: ['siteId', 'day', ...SCORE_FIELDS],
    parameters: { ...PERIOD, ...HORIZON },
    async rows({ id }, query) {
      const [from, to] = requestedPeriod(query, clock()).map(formatDay);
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
      'dayEnergyKwh',
      'observed',
      'observedPowerKw',
      'possibleKw',
      'plantState',
    ],
    async rows({ id, timezone }) {
      const days = await Promise.all([0, 1].map((lead) => loadDay(db, id, localDay(timezone, clock(), lead), clock())));
      return days.flatMap(
        (day) => day?.hours.map((hour) => ({ ...hour, kwhM2: day.kwhM2, dayEnergyKwh: day.energyKwh })) ?? [],
      );
    },
  });
}
