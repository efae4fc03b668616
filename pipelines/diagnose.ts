import { isDeepStrictEqual } from 'node:util';
import { digest } from '../src/base/digest.js';
import { HOUR, timesBetween } from '../src/base/time.js';
import { VERSION } from '../src/base/version.js';
import type { Site } from '../src/config/config.js';
import { diagnosis, DIAGNOSIS_SPAN, type IsPlannedOutage, RECORD_SPAN } from '../src/diagnosis/diagnosis.js';
import type { Finding } from '../src/diagnosis/finding.js';
import { newestHoursDigest, saveDiagnosis, standingDiagnoses } from '../src/store/diagnoses.js';
import { loadHours } from '../src/store/hours.js';
import { asOfHour, type Context } from './stage.js';

/** Holds the config against the newest measurements, and stores the findings for `status` and the alerts. */
export async function diagnose(
  context: Context,
  site: Site,
  isPlannedOutage: IsPlannedOutage = () => false,
): Promise<readonly Finding[]> {
  const { db } = context;
  const asOf = asOfHour(context);
  const hours = await newestHoursDigest(db, site.id, DIAGNOSIS_SPAN, asOf);
  const from = hours.end - DIAGNOSIS_SPAN;
  const outages = timesBetween(from, hours.end, HOUR).filter((hour) => isPlannedOutage(hour));
  const basis = digest([VERSION, site.latitude, site.longitude, site.elevation, site.plant, hours.digest, outages]);
  const standing = (await standingDiagnoses(db, [site.id], asOf)).at(0);
  if (standing?.basis === basis) return standing.findings;

  const over = async (span: number): Promise<Finding[]> =>
    diagnosis(site, await loadHours(db, site.id, hours.end - span, hours.end), isPlannedOutage);
  const recent = await over(DIAGNOSIS_SPAN);
  const needsRecord = recent.some(({ kind, verdict }) => kind === 'wrong_capacity' && verdict === 'doubtful');
  const findings = needsRecord ? await over(RECORD_SPAN) : recent;
  // The same findings keep their row, so a sound site has only one.
  const diagnosedAt = standing && isDeepStrictEqual(standing.findings, findings) ? standing.diagnosedAt : asOf;
  await saveDiagnosis(db, { siteId: site.id, diagnosedAt, basis, findings });
  return findings;
}
