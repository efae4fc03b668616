import { sql } from 'kysely';
import { HOUR } from '../../base/time.js';
import type { Forecast } from '../../forecasting/issuing/issue.js';
import type { Db } from '../database.js';
import { relation } from '../sql/insert.js';
import { at, listed, nullsToNaN } from '../sql/values.js';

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

/** A local day, and the latest issue time that may speak for it. */
export interface Gate {
  readonly day: string;
  readonly issueTime: number;
}

const outlooksAt = (db: Db, { siteId, step }: SiteGrid, gates: readonly Gate[]) =>
  db
    .selectFrom(relation('dailyForecasts', gates))
    .crossJoinLateral((outer) =>
      outer
        .selectFrom('outlooks')
        .select(['outlooks.issueTime', 'isHindcast'])
        .where('outlooks.siteId', '=', siteId)
        .where('step', '=', step)
        .whereRef('outlooks.issueTime', '<=', 'given.issueTime')
        .orderBy('outlooks.issueTime', 'desc')
        .limit(1)
        .as('issue'),
    )
    .innerJoin('outlookPeriods as p', (join) =>
      join.onRef('p.issueTime', '=', 'issue.issueTime').onRef('p.day', '=', 'given.day'),
    )
    .select(['given.day', 'issue.issueTime', 'issue.isHindcast', ...COLUMNS])
    .where('p.siteId', '=', siteId)
    .where('p.step', '=', step)
    .execute();

const dailyProductsAt = (db: Db, siteId: string, gates: readonly Gate[]) =>
  db
    .selectFrom(relation('dailyForecasts', gates))
    .crossJoinLateral((outer) =>
      outer
        .selectFrom('dailyForecasts as d')
        .select(['d.issueTime', 'd.leadDays', 'd.isHindcast'])
        .where('d.siteId', '=', siteId)
        .whereRef('d.day', '=', 'given.day')
        .whereRef('d.issueTime', '<=', 'given.issueTime')
        .orderBy('d.issueTime', 'desc')
        .limit(1)
        .as('issue'),
    )
    .innerJoin('dailyHours as h', (join) =>
      join.onRef('h.issueTime', '=', 'issue.issueTime').onRef('h.leadDays', '=', 'issue.leadDays'),
    )
    .select(['given.day', 'issue.issueTime', 'issue.isHindcast', ...COLUMNS])
    .where('h.siteId', '=', siteId)
    .execute();

/** Each day as the newest outlook had it at its gate. Hours of a day that has no outlook come from the daily product. */
export async function forecastsAtGates(db: Db, grid: SiteGrid, gates: readonly Gate[]): Promise<LeadForecast[]> {
  const periods = await outlooksAt(db, grid, gates);
  const covered = new Set(periods.map(({ day }) => day));
  const others = grid.step === HOUR ? gates.filter(({ day }) => !covered.has(day)) : [];
  const rows = [...periods, ...(await dailyProductsAt(db, grid.siteId, others))];
  return nullsToNaN(rows, ['plantState']).sort((a, b) => a.validTime - b.validTime);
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
