import { type AliasableExpression, type Expression } from 'kysely';
import { DAY, floorTo } from '../../base/time.js';
import type { Product } from '../../forecasting/issuing/compose.js';
import { type Past, PAST_FIELDS, type PastForecast } from '../../forecasting/issuing/past.js';
import { DAYLIGHT } from '../../solar/clear-sky.js';
import { columnsByKey } from '../sql/query-by-key.js';
import type { Db } from '../database.js';
import { at, onTheHour } from '../sql/values.js';

const COLUMNS = PAST_FIELDS.filter((field) => field !== 'lead');

type Sampled = {
  [Name in keyof PastForecast]: PastForecast[Name] extends number ? number | null : PastForecast[Name];
} & {
  siteId: string;
  issueTime: number;
  clearSky: number;
};

function sampleOf(
  db: Db,
  product: Product,
  step: number,
  siteId: Expression<string>,
  from: number,
): AliasableExpression<Sampled> {
  const common = [...COLUMNS, 'siteId', 'issueTime', 'clearSky'] as const;
  if (product === 'daily') return db.selectFrom('dailyHours').select([...common, 'leadDays as lead']);
  if (product === 'forecast') {
    return db
      .selectFrom('forecasts')
      .select([...common, 'horizon as lead'])
      .where('step', '=', step)
      .where((eb) => onTheHour(eb.ref('issueTime')));
  }
  const firstOfEachDay = db
    .selectFrom('outlooks')
    .select(({ fn }) => fn.min('issueTime').as('first'))
    .where('siteId', '=', siteId)
    .where('step', '=', step)
    .where('issueTime', '>=', at(floorTo(from, DAY)))
    .groupBy((eb) => eb.cast(eb.ref('issueTime'), 'date'));
  return db
    .selectFrom('outlookPeriods')
    .select([...common, 'leadDays as lead'])
    .where('step', '=', step)
    .where('issueTime', 'in', firstOfEachDay)
    .where((eb) => onTheHour(eb.ref('validTime')));
}

/** For each site, the sample of a product's past that `Archive` describes, without what it issued before its `since`. */
export async function pastForecasts(
  db: Db,
  sites: readonly { siteId: string; since: number }[],
  product: Product,
  step: number,
  from: number,
  before: number,
): Promise<(() => Past)[]> {
  const keys = sites.map(({ siteId, since }) => ({ siteId, since: new Date(Math.max(from, since)) }));
  return columnsByKey(db, keys, PAST_FIELDS, ({ siteId, since }) =>
    db
      .selectFrom(sampleOf(db, product, step, siteId, from).as('sample'))
      .select(PAST_FIELDS)
      .where('siteId', '=', siteId)
      .where('issueTime', '>=', since)
      .where('issueTime', '<', at(before))
      .where('clearSky', '>=', DAYLIGHT - 1)
      .orderBy('issueTime')
      // The same order as by the valid time, but the key has it.
      .orderBy(product === 'forecast' ? 'lead' : 'validTime'),
  );
}
