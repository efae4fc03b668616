import { isDeepStrictEqual } from 'node:util';
import { digest } from '../src/base/digest.js';
import { VERSION } from '../src/base/version.js';
import type { Site } from '../src/config/config.js';
import { diagnosis, DIAGNOSIS_SPAN, RECORD_SPAN } from '../src/diagnosis/diagnosis.js';
import type { Finding } from '../src/diagnosis/finding.js';
import { newestHoursMarks, saveDiagnosis, standingDiagnoses } from '../src/store/diagnoses.js';
import { loadHours, loadSpans, type Span } from '../src/store/hours.js';
import { limitsOfSites } from '../src/store/limits.js';
import { asOfHour, type Context } from './stage.js';

type Diagnoser = (site: Site) => Promise<readonly Finding[]>;

/** Reads what the sites' diagnoses need. One whose config and hours are as they were stands, and costs no more. */
export async function diagnoserFor(context: Context, sites: readonly Site[]): Promise<Diagnoser> {
  const { db } = context;
  const asOf = asOfHour(context);
  const ids = sites.map(({ id }) => id);
  const marks = await newestHoursMarks(db, sites, DIAGNOSIS_SPAN, asOf);
  const spanOf = (place: number, span: number): Span => {
    const { end } = marks[place];
    return { siteId: ids[place], from: end - span, to: end };
  };
  const records = ids.map((_, place) => spanOf(place, RECORD_SPAN));
  const limits = await limitsOfSites(db, records);
  const bases = sites.map(({ latitude, longitude, elevation, plant }, place) =>
    digest([VERSION, latitude, longitude, elevation, plant, marks[place], limits[place]]),
  );
  const standings = new Map((await standingDiagnoses(db, ids, asOf)).map((each) => [each.siteId, each]));
  const changed = [...ids.keys()].filter((place) => standings.get(ids[place])?.basis !== bases[place]);
  const spans = changed.map((place) => spanOf(place, DIAGNOSIS_SPAN));
  const hours = await loadSpans(db, spans);

  return async (site) => {
    const place = sites.indexOf(site);
    const standing = standings.get(site.id);
    if (standing?.basis === bases[place]) return standing.findings;
    const recent = diagnosis(site, hours[changed.indexOf(place)](), limits[place]);
    const needsRecord = recent.some(({ kind, verdict }) => kind === 'wrong_capacity' && verdict === 'doubtful');
    const { from, to } = records[place];
    const findings = needsRecord ? diagnosis(site, await loadHours(db, site.id, from, to), limits[place]) : recent;
    // The same findings keep their row, so a sound site has only one.
    const diagnosedAt = standing && isDeepStrictEqual(standing.findings, findings) ? standing.diagnosedAt : asOf;
    await saveDiagnosis(db, { siteId: site.id, diagnosedAt, basis: bases[place], findings });
    return findings;
  };
}

/** Holds the config against the newest measurements, and stores the findings for `status` and the alerts. */
export const diagnose = async (context: Context, site: Site): Promise<readonly Finding[]> =>
  (await diagnoserFor(context, [site]))(site);
