import { sql } from 'kysely';
import { HOUR, SECOND } from '../../base/time.js';
import { HORIZONS } from '../../forecasting/roles.js';
import type { VerifiedPower } from '../../forecasting/scoring/power-scores.js';
import { type HorizonScores, isScored, type Verified } from '../../forecasting/scoring/scores.js';
import type { Db } from '../database.js';
import { loadSeries } from '../measurements/trusted.js';
import { insert, unlessPresent } from '../sql/insert.js';
import { rowsByKey } from '../sql/query-by-key.js';
import { anyOf, at, nullsToNaN } from '../sql/values.js';
import { issuesOf } from './issue-marks.js';
import { type IssueQuery, type IssueSpan, loadIssues } from './load-issues.js';
import { elementAt, IRRADIANCE_SCALE } from './packing.js';
import { withObserved } from './site-issues.js';

export const GHI_FIELDS = ['ghi', 'p10', 'p90', 'clearSky', 'persistence', 'smartPersistence'] as const;
export const POWER_FIELDS = [
  'powerKw',
  'powerP10Kw',
  'powerP90Kw',
  'clearSky',
  'capacityKw',
  'smartPersistenceKw',
] as const;

/** Scores are of forecasts as they were first issued. */
export const SCORED = { product: 'forecast', versions: 'first', byDay: true } as const;

/** Its arrays are those of `GHI_FIELDS`. */
type ScoredIssue = [issueSeconds: number, periods: number, ...arrays: ((number | null)[] | null)[]];

/** Each site's daylight forecasts, live ones or hindcasts, for the hours ending from `from` to `to` that have a measurement. */
export async function verifiedAtSites(
  db: Db,
  siteIds: readonly string[],
  from: number,
  to: number,
  isHindcast: boolean = false,
): Promise<Verified[][]> {
  const keys = siteIds.map((siteId) => ({ siteId }));
  // A fleet is scored every hour, and one value a site is quicker than the rows of `loadIssues`.
  const columns = sql.join(['periods', ...GHI_FIELDS].map((name) => sql.ref(name)));
  const packed = sql`json_build_array(date_part('epoch', issue_time)::int8, ${columns})`;
  const issued = await rowsByKey(db, keys, ({ siteId }) =>
    issuesOf(db, siteId, 'forecast', HOUR)
      .select(sql<ScoredIssue[] | null>`json_agg(${packed} order by issue_time)`.as('issues'))
      .where((eb) => eb.and({ isHindcast, hasDaylight: true, revision: 0 }))
      .where((eb) => eb.between('issueTime', at(from - HORIZONS.length * HOUR), at(to))),
  );
  const ranges = keys.map(({ siteId }) => ({ siteId, target: 'ghi' as const, step: HOUR, first: from, last: to }));
  return (await loadSeries(db, ranges)).map(({ time, value }, i) => {
    const byHour = new Map(time.map((end, place) => [end / HOUR, value[place]]));
    const verified: Verified[] = [];
    for (const [seconds, periods, ...arrays] of issued[i][0].issues ?? []) {
      for (const horizon of HORIZONS.slice(0, periods)) {
        const validTime = seconds * SECOND + horizon * HOUR;
        const [ghi, p10, p90, clearSky, persistence, smartPersistence] = arrays.map(
          (array) => (elementAt(array, horizon - 1) ?? NaN) / IRRADIANCE_SCALE,
        );
        const observed = byHour.get(validTime / HOUR) ?? NaN;
        verified.push({ validTime, horizon, ghi, p10, p90, clearSky, persistence, smartPersistence, observed });
      }
    }
    return verified.filter((period) => isScored(period) && !Number.isNaN(period.ghi));
  });
}

/** A site's forecasts of power, beside what was measured. */
export async function verifiedPower(
  db: Db,
  span: IssueSpan,
  query: Pick<IssueQuery, 'isHindcast' | 'leads'>,
): Promise<VerifiedPower[]> {
  const [periods] = await loadIssues(db, [span], { ...SCORED, ...query }, POWER_FIELDS);
  return withObserved(db, span.id, periods);
}

/** `scores` has each site's by its id. */
export async function replaceScoresOfSites(
  db: Db,
  verifiedAt: number,
  scores: ReadonlyMap<string, readonly HorizonScores[]>,
): Promise<void> {
  await db.transaction().execute(async (tx) => {
    // Verifying an earlier time must not replace what a later one found.
    await tx
      .deleteFrom('recentScores')
      .where('siteId', '=', anyOf([...scores.keys()]))
      .where('verifiedAt', '<=', at(verifiedAt))
      .execute();
    const rows = [...scores].flatMap(([siteId, own]) => own.map((each) => ({ siteId, verifiedAt, ...each })));
    await insert(tx, 'recentScores', rows, unlessPresent);
  });
}

export const recentScores = async (
  db: Db,
  siteIds: readonly string[],
): Promise<(HorizonScores & { siteId: string; verifiedAt: number })[]> =>
  nullsToNaN(
    await db.selectFrom('recentScores').selectAll().where('siteId', '=', anyOf(siteIds)).orderBy('horizon').execute(),
  );

export interface SkillRow extends Pick<
  HorizonScores,
  'horizon' | 'n' | 'rmse' | 'mae' | 'mbe' | 'skillPersistence' | 'skillSmartPersistence'
> {
  readonly siteId: string;
  readonly day: string;
}

export async function dailySkill(db: Db, siteId: string, fromDay: string, toDay: string): Promise<SkillRow[]> {
  const rows = await db
    .selectFrom('forecastSkill')
    .selectAll()
    .where('siteId', '=', siteId)
    .where((eb) => eb.between('day', fromDay, toDay))
    .orderBy('day')
    .orderBy('horizon')
    .execute();
  return nullsToNaN(rows);
}
