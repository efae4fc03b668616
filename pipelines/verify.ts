import { sum } from '../src/base/numbers.js';
import { DAY, HOUR } from '../src/base/time.js';
import type { Site } from '../src/config/config.js';
import { type HorizonScores, scoresByHorizon } from '../src/forecasting/scoring/scores.js';
import { shownScores } from '../src/reporting/shown-scores.js';
import { replaceRecentScores, verifiedForecasts } from '../src/store/forecasts.js';
import { diagnose } from './diagnose.js';
import { asOfHour, type Context, type Done } from './stage.js';

export const RECENT_DAYS = 14;

/** Scores the last two weeks of live forecasts and diagnoses the site, for `status`, the page, the metrics and the alerts. */
export async function verify(context: Context, site: Site): Promise<Done & { scores: HorizonScores[] }> {
  const asOf = asOfHour(context);
  const rows = await verifiedForecasts(context.db, site.id, asOf - RECENT_DAYS * DAY + HOUR, asOf);
  const scores = scoresByHorizon(rows).map(shownScores);
  await replaceRecentScores(context.db, site.id, asOf, scores);
  await diagnose(context, site);
  return { scores, summary: `${sum(scores.map(({ n }) => n))} daylight forecasts scored over ${RECENT_DAYS} days` };
}
