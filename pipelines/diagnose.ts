import { isDeepStrictEqual } from 'node:util';
import { digest } from '../src/base/digest.js';
import { VERSION } from '../src/base/version.js';
import type { Site } from '../src/config/config.js';
import { diagnosis, DIAGNOSIS_SPAN, RECORD_SPAN } from '../src/diagnosis/diagnosis.js';
import type { Finding } from '../src/diagnosis/finding.js';
import { newestHoursDigest, saveDiagnosis, standingDiagnoses } from '../src/store/diagnoses.js';
import { loadHours } from '../src/store/hours.js';
import { loadLimits } from '../src/store/limits.js';
import { asOfHour, type Context } from './stage.js';

/** Holds the config against the newest measurements, and stores the findings for `status` and the alerts. */
export async function diagnose(context: Context, site: Site): Promise<readonly Finding[]> {
  const { db } = context;
  const asOf = asOfHour(context);
  const hours = await newestHoursDigest(db, site.id, DIAGNOSIS_SPAN, asOf);
  const limits = site.plant ? await loadLimits(db, site.id, hours.end - RECORD_SPAN) : [];
  const basis = digest([VERSION, site.latitude, site.longitude, site.elevation, site.plant, hours.digest, limits]);
  const standing = (await standingDiagnoses(db, [site.id], asOf)).at(0);
  if (standing?.basis === basis) return standing.findings;

  const over = async (span: number): Promise<Finding[]> =>
    diagnosis(site, await loadHours(db, site.id, hours.end - span, hours.end), limits);
  const recent = await over(DIAGNOSIS_SPAN);
  const needsRecord = recent.some(({ kind, verdict }) => kind === 'wrong_capacity' && verdict === 'doubtful');
  const findings = needsRecord ? await over(RECORD_SPAN) : recent;
  // The same findings keep their row, so a sound site has only one.
  const diagnosedAt = standing && isDeepStrictEqual(standing.findings, findings) ? standing.diagnosedAt : asOf;
  await saveDiagnosis(db, { siteId: site.id, diagnosedAt, basis, findings });
  return findings;
}
