import { type Expression, sql, type SqlBool } from 'kysely';
import { DAY, floorTo } from '../base/time.js';
import type { PastForecast } from '../forecasting/issuing/calibration.js';
import type { Product } from '../forecasting/issuing/compose.js';
import { DAYLIGHT } from '../solar/clear-sky.js';
import type { Db } from './database.js';
import { at, nullsToNaN } from './values.js';

const COLUMNS = [
  ...(['validTime', 'method', 'ghi', 'lowerWidth', 'upperWidth', 'powerMethod', 'possibleKw'] as const),
  ...(['powerLowerWidth', 'powerUpperWidth', 'learntKw', 'physicalKw'] as const),
  ...(['ownGhi', 'pooledGhi', 'ownKw', 'pooledKw'] as const),
];

const onTheHour = (time: Expression<number>): Expression<SqlBool> => sql`extract(minute from ${time}) = 0`;

/** The sample of a product's past that `Archive` describes. */
export async function pastForecasts(
  db: Db,
  siteId: string,
  product: Product,
  step: number,
  from: number,
  before: number,
): Promise<PastForecast[]> {
  const firstOfEachDay = db
    .selectFrom('outlooks')
    .select(({ fn }) => fn.min('issueTime').as('first'))
    .where((eb) => eb.and({ siteId, step }))
    .where('issueTime', '>=', at(floorTo(from, DAY)))
    .groupBy((eb) => eb.cast(eb.ref('issueTime'), 'date'));
  const common = [...COLUMNS, 'siteId', 'issueTime', 'clearSky'] as const;
  const sample = {
    forecast: db
      .selectFrom('forecasts')
      .select([...common, 'horizon as lead'])
      .where('step', '=', step)
      .where((eb) => onTheHour(eb.ref('issueTime'))),
    daily: db.selectFrom('dailyHours').select([...common, 'leadDays as lead']),
    outlook: db
      .selectFrom('outlookPeriods')
      .select([...common, 'leadDays as lead'])
      .where('step', '=', step)
      .where('issueTime', 'in', firstOfEachDay)
      .where((eb) => onTheHour(eb.ref('validTime'))),
  }[product];
  const rows = await db
    .selectFrom(sample.as('sample'))
    .select([...COLUMNS, 'lead'])
    .where('siteId', '=', siteId)
    .where('issueTime', '>=', at(from))
    .where('issueTime', '<', at(before))
    .where('clearSky', '>=', DAYLIGHT - 1)
    .orderBy('issueTime')
    .orderBy('validTime')
    .execute();
  return nullsToNaN(rows, ['powerMethod']);
}
