import type { Method } from '../src/forecasting/issuing/issue.js';
import { saveDaily } from '../src/store/daily.js';
import type { Db } from '../src/store/database.js';
import { retiredAmong } from '../src/store/generations.js';
import { type RevisionRow, saveRevision } from '../src/store/revisions.js';
import type { Issue } from './issue.js';

/** The ladder of fallbacks; lower is better. */
const RUNG: Readonly<Record<Method, number>> = {
  full: 0,
  wrf_only: 1,
  station_only: 2,
  smart_persistence: 3,
  climatology: 4,
};

/**
 * Revises the horizons of one issue that can now be made on a higher rung, or whose model has been retired, and says
 * whether there were any. A daily product that was waiting for the same data or model goes out with them.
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
  const rungOf = ({ method, modelId }: RevisionRow): number =>
    modelId !== null && retired.has(modelId) ? Infinity : RUNG[method];
  if (published.every((row) => rungOf(row) === RUNG.full)) return false;

  const { forecasts, daily } = await compose();
  const better = forecasts.filter(({ horizon, method }) =>
    published.some((row) => row.horizon === horizon && RUNG[method] < rungOf(row)),
  );
  const [{ siteId }] = published;
  const revision = Math.max(...published.map((row) => row.revision)) + 1;
  await db.transaction().execute(async (tx) => {
    await saveRevision(tx, siteId, better, revision, now);
    await saveDaily(tx, siteId, daily, false);
  });
  return better.length > 0;
}
