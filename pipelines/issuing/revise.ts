import type { Issue } from '../../src/forecasting/issuing/compose.js';
import { isBest, type Method } from '../../src/forecasting/issuing/ladder.js';
import type { Db } from '../../src/store/database.js';
import { retiredAmong } from '../../src/store/models/generations.js';
import { type RevisionRow, saveRevision } from '../../src/store/issues/revisions.js';
import { saveProducts } from './issue.js';

/** The ladder of fallbacks; lower is better. */
const RUNG: Readonly<Record<Method, number>> = {
  full: 0,
  fleet: 0,
  wrf_only: 1,
  fleet_wrf_only: 1,
  station_only: 2,
  blend: 3,
  physical: 3,
  smart_persistence: 4,
  climatology: 5,
};

type Made = Pick<RevisionRow, 'method' | 'powerMethod'>;

/** GHI's rung counts first, and then whether power could be learnt. */
const rankOf = ({ method, powerMethod }: Made): number =>
  2 * RUNG[method] + Number(powerMethod !== null && !isBest(powerMethod));

/**
 * Revises the horizons of one issue that can now be made on a higher rung, or whose model has been retired, and says
 * whether there were any. A daily product or an outlook that was waiting for the same data or model goes out with them.
 */
export async function revise(
  db: Db,
  published: readonly RevisionRow[],
  compose: () => Promise<Issue>,
  now: number,
): Promise<boolean> {
  const retired = await retiredAmong(
    db,
    published.flatMap(({ modelId }) => modelId ?? []),
  );
  const rungOf = (row: RevisionRow): number =>
    row.modelId !== null && retired.has(row.modelId) ? Infinity : rankOf(row);
  if (published.every((row) => rungOf(row) === RUNG.full)) return false;

  const issue = await compose();
  const better = issue.forecasts.filter((forecast) =>
    published.some((row) => row.horizon === forecast.horizon && rankOf(forecast) < rungOf(row)),
  );
  const [{ siteId }] = published;
  const revision = Math.max(...published.map((row) => row.revision)) + 1;
  await db.transaction().execute(async (tx) => {
    await saveRevision(tx, siteId, better, revision, now);
    await saveProducts(tx, siteId, issue, false);
  });
  return better.length > 0;
}
