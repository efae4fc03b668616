import { mkdir, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileError } from '../src/base/errors.js';
import { formatTime } from '../src/base/time.js';
import { PUBLISHED_FIELDS, recordsCsv } from '../src/reporting/records.js';
import type { RevisionRow } from '../src/store/revisions.js';

/** Writes an issue under its own name and perhaps as the latest. A rename shows a poller all of a file or none of it. */
export async function exportIssue(
  folder: string,
  forecasts: readonly RevisionRow[],
  { asLatest }: { asLatest: boolean },
): Promise<void> {
  const [{ siteId, issueTime }] = forecasts;
  const partial = join(folder, `.${siteId}.tmp`);
  const names = [formatTime(issueTime).replace(/[-:]/g, '')];
  if (asLatest) names.push('latest');
  try {
    await mkdir(folder, { recursive: true });
    for (const name of names) {
      await writeFile(partial, recordsCsv(PUBLISHED_FIELDS, forecasts), { flush: true });
      await rename(partial, join(folder, `${siteId}_${name}.csv`));
    }
  } catch (error) {
    throw fileError(`the forecast is stored, but its export to ${folder} failed`, error);
  }
}
