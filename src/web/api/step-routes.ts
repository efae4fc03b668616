import type { FastifyInstance } from 'fastify';
import { powerScoresBy } from '../../forecasting/scoring/power-scores.js';
import {
  MEASUREMENT_FIELDS,
  OBSERVED_FIELDS,
  OUTLOOK_FIELDS,
  POWER_SCORE_FIELDS,
  STEP_FIELDS,
  withDerived,
} from '../../reporting/step-records.js';
import type { WebContext } from '../context.js';
import { addSiteRoute, type ApiQuery, LEAD, PERIOD, requestedPeriod, SCORING } from './route.js';
import { loadNewest, loadOutcomes, withObserved } from '../../store/issues/site-issues.js';
import { verifiedPower } from '../../store/issues/scores.js';
import { MINUTE } from '../../base/time.js';
import { loadSiteMeasurements } from '../../readings/measurements.js';

/** With every lead, a longer history of steps would be a hundred megabytes. */
const MOST_DAYS_OF_ALL_LEADS = 31;

const leadsIn = ({ lead_minutes: lead }: ApiQuery): number[] | undefined => (lead ? [lead * MINUTE] : undefined);

/** The routes at a site's own step. */
export function addStepApi(app: FastifyInstance, context: WebContext): void {
  const { db, clock } = context;
  addSiteRoute(app, context, {
    name: 'steps',
    summary: "The newest issue at the site's step as last revised, however old: check issue_time",
    key: 'forecasts',
    isIssue: true,
    fields: [...STEP_FIELDS, 'revision'],
    rows: async ({ id, step, reach }) =>
      (await loadNewest(db, { id, step }, 'forecast', clock())).slice(0, reach / step).map(withDerived),
  });
  addSiteRoute(app, context, {
    name: 'step-history',
    summary: `Step forecasts as first issued, with what was measured. Without lead_minutes, at most ${MOST_DAYS_OF_ALL_LEADS} days`,
    key: 'forecasts',
    fields: [...STEP_FIELDS, ...OBSERVED_FIELDS, 'isHindcast'],
    parameters: { ...PERIOD, ...LEAD },
    async rows({ id }, query) {
      const [from, to] = requestedPeriod(query, clock(), query.lead_minutes ? undefined : MOST_DAYS_OF_ALL_LEADS);
      const wanted = { product: 'forecast', versions: 'first', leads: leadsIn(query) } as const;
      return (await loadOutcomes(db, { id, step: 'own', from, to }, wanted)).map(withDerived);
    },
  });
  addSiteRoute(app, context, {
    name: 'outlook',
    summary: 'The newest outlook, as far as the weather feed reaches, with what has been measured since',
    key: 'forecasts',
    isIssue: true,
    fields: [...OUTLOOK_FIELDS, ...OBSERVED_FIELDS],
    rows: async (site) =>
      (await withObserved(db, site.id, await loadNewest(db, site, 'outlook', clock()))).map(withDerived),
  });
  addSiteRoute(app, context, {
    name: 'measurements',
    summary: 'Trusted GHI, power and energy, at the step that the site had then',
    key: 'measurements',
    fields: MEASUREMENT_FIELDS,
    parameters: PERIOD,
    rows: (site, query) => loadSiteMeasurements(db, site, ...requestedPeriod(query, clock())),
  });
  addSiteRoute(app, context, {
    name: 'power-skill',
    summary: "The scores of the power issued in a period, as shares of the plant's capacity",
    key: 'skill',
    fields: POWER_SCORE_FIELDS,
    parameters: { ...PERIOD, ...LEAD, ...SCORING },
    async rows({ id, plant, longitude }, query) {
      if (!plant) return [];
      const [from, to] = requestedPeriod(query, clock());
      const rows = await verifiedPower(
        db,
        { id, step: 'own', from, to },
        { leads: leadsIn(query), isHindcast: query.hindcasts },
      );
      return powerScoresBy(query.by ?? 'lead', rows, longitude, plant.tolerance).map((each) => ({
        siteId: id,
        ...each,
      }));
    },
  });
}
