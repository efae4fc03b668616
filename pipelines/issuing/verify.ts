import { sum } from '../../src/base/numbers.js';
import { DAY, HOUR } from '../../src/base/time.js';
import type { Site } from '../../src/config/config.js';
import { idsOf } from '../../src/config/site-ids.js';
import { type HorizonScores, scoresByHorizon } from '../../src/forecasting/scoring/scores.js';
import { RECENT_DAYS, shownScores } from '../../src/reporting/shown-scores.js';
import { replaceScoresOfSites, verifiedAtSites } from '../../src/store/issues/scores.js';
import { diagnose } from '../health/diagnose.js';
import { asOfHour, type BatchWork, type Context, type Done, singly } from '../stage.js';

type Verification = Done & { readonly scores: HorizonScores[] };

/** Scores the last two weeks of live forecasts, for `status`, the page, the metrics and the alerts. */
export const verifyBatch: BatchWork<Verification> = async (context, sites) => {
  const asOf = asOfHour(context);
  const ids = idsOf(sites);
  const rows = await verifiedAtSites(context.db, ids, asOf - RECENT_DAYS * DAY + HOUR, asOf);
  const bySite = new Map(ids.map((id, i) => [id, scoresByHorizon(rows[i]).map(shownScores)]));
  await replaceScoresOfSites(context.db, asOf, bySite);
  return (_, site) => {
    const scores = bySite.get(site.id) ?? [];
    const summary = `${sum(scores.map(({ n }) => n))} daylight forecasts scored over ${RECENT_DAYS} days`;
    return Promise.resolve({ scores, summary });
  };
};

/** The command also diagnoses the site. In the service, the ingest before each forecast has done that. */
export async function verify(context: Context, site: Site): Promise<Verification> {
  const verification = await singly(verifyBatch)(context, site);
  await diagnose(context, site);
  return verification;
}
