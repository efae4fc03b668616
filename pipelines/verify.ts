import { sum } from '../src/base/numbers.js';
import { DAY, HOUR } from '../src/base/time.js';
import { idsOf } from '../src/config/site-ids.js';
import { type HorizonScores, scoresByHorizon } from '../src/forecasting/scoring/scores.js';
import { shownScores } from '../src/reporting/shown-scores.js';
import { replaceScoresOfSites, verifiedAtSites } from '../src/store/scores.js';
import { diagnoserFor } from './diagnose.js';
import { asOfHour, type BatchWork, type Done, singly } from './stage.js';

export const RECENT_DAYS = 14;

/** Scores the last two weeks of live forecasts and diagnoses the site, for `status`, the page, the metrics and the alerts. */
export const verifyBatch: BatchWork<Done & { scores: HorizonScores[] }> = async (context, sites) => {
  const asOf = asOfHour(context);
  const ids = idsOf(sites);
  const rows = await verifiedAtSites(context.db, ids, asOf - RECENT_DAYS * DAY + HOUR, asOf);
  const bySite = new Map(ids.map((id, i) => [id, scoresByHorizon(rows[i]).map(shownScores)]));
  await replaceScoresOfSites(context.db, asOf, bySite);
  const diagnose = await diagnoserFor(context, sites);
  return async (_, site) => {
    await diagnose(site);
    const scores = bySite.get(site.id) ?? [];
    return { scores, summary: `${sum(scores.map(({ n }) => n))} daylight forecasts scored over ${RECENT_DAYS} days` };
  };
};

export const verify = singly(verifyBatch);
