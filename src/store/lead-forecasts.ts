import { sql } from 'kysely';
import { HOUR } from '../base/time.js';
import type { Forecast } from '../forecasting/issuing/issue.js';
import type { Db } from './database.js';
import { at, listed, nullsToNaN } from './values.js';

const COLUMNS = [
  ...(['validTime', 'ghi', 'p10', 'p90', 'clearSky', 'rawWrf', 'powerKw', 'powerP10Kw', 'powerP90Kw'] as const),
  ...(['possibleKw', 'capacityKw', 'smartPersistenceKw', 'plantState'] as const),
];

/** A forecast as it was first issued. */
export type LeadForecast = Pick<Forecast, 'issueTime' | (typeof COLUMNS)[number]> & { readonly isHindcast: boolean };

export interface SiteGrid {
  readonly siteId: string;
  readonly step: number;
}

/** For the periods that end from `first` to `last`, the forecasts issued `lead` before their end. */
export async function forecastsAtLead(
  db: Db,
  { siteId, step }: SiteGrid,
  lead: number,
  first: number,
  last: number,
): Promise<LeadForecast[]> {
  const rows = await db
    .selectFrom('forecasts')
    .select(['issueTime', 'isHindcast', ...COLUMNS])
    .where((eb) => eb.and({ siteId, step, horizon: lead / step }))
    .where((eb) => eb.between('issueTime', at(first - lead), at(last - lead)))
    .orderBy('issueTime')
    .execute();
  return nullsToNaN(rows, ['plantState']);
}

/** A local day in the newest outlook at `asOf`. Hours from before there were outlooks come from the daily product. */
export async function forecastsOfDay(db: Db, grid: SiteGrid, day: string, asOf: number): Promise<LeadForecast[]> {
  const { siteId, step } = grid;
  const outlook = db
    .selectFrom('outlooks')
    .select(['issueTime', 'isHindcast'])
    .where((eb) => eb.and({ siteId, step }))
    .where('issueTime', '<=', at(asOf))
    .orderBy('issueTime', 'desc')
    .limit(1);
  const periods = await db
    .selectFrom(outlook.as('issue'))
    .innerJoin('outlookPeriods as p', 'p.issueTime', 'issue.issueTime')
    .select(['issue.issueTime', 'issue.isHindcast', ...COLUMNS])
    .where((eb) => eb.and({ siteId, step, day }))
    .orderBy('validTime')
    .execute();
  if (periods.length > 0 || step < HOUR) return nullsToNaN(periods, ['plantState']);

  const daily = db
    .selectFrom('dailyForecasts')
    .select(['issueTime', 'leadDays', 'isHindcast'])
    .where((eb) => eb.and({ siteId, day }))
    .where('issueTime', '<=', at(asOf))
    .orderBy('issueTime', 'desc')
    .limit(1);
  const hours = await db
    .selectFrom(daily.as('issue'))
    .innerJoin('dailyHours as h', (join) =>
      join.onRef('h.issueTime', '=', 'issue.issueTime').onRef('h.leadDays', '=', 'issue.leadDays'),
    )
    .select(['issue.issueTime', 'issue.isHindcast', ...COLUMNS])
    .where('siteId', '=', siteId)
    .orderBy('validTime')
    .execute();
  return nullsToNaN(hours, ['plantState']);
}

export interface PowerSkill {
  readonly siteId: string;
  /** The daylight hours scored. */
  readonly n: number;
  readonly skillSmartPersistence: number | null;
}

/** Of the live hourly power an hour ahead, issued from `from` until `to`. */
export const hourlyPowerSkill = (db: Db, siteIds: readonly string[], from: number, to: number): Promise<PowerSkill[]> =>
  db
    .selectFrom(listed(siteIds, 'site'))
    .crossJoinLateral((outer) =>
      outer
        .selectFrom('forecastDetails')
        .select(({ fn }) => [
          fn.countAll<number>().as('n'),
          sql<number | null>`1 - sqrt(sum((power_kw - observed_power_kw) ^ 2)
            / nullif(sum((smart_persistence_kw - observed_power_kw) ^ 2), 0))`.as('skillSmartPersistence'),
        ])
        .whereRef('siteId', '=', 'site.value')
        .where((eb) => eb.and({ horizon: 1, isDaylight: true, isHindcast: false }))
        .where((eb) => eb.between('issueTime', at(from), at(to - HOUR)))
        .where('powerKw', 'is not', null)
        .where('observedPowerKw', 'is not', null)
        .where('smartPersistenceKw', 'is not', null)
        .as('scores'),
    )
    .select(['site.value as siteId', 'scores.n', 'scores.skillSmartPersistence'])
    .execute();
