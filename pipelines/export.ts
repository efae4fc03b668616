import { mkdir, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileError } from '../src/base/errors.js';
import { formatTime } from '../src/base/time.js';
import { FORECAST_FIELDS, recordsCsv } from '../src/reporting/records.js';
import type { ForecastRow } from '../src/store/forecasts.js';

/** Writes an issue under its own name and as the site's latest. A rename shows a poller all of a file or none of it. */
export async function exportIssue(folder: string, forecasts: readonly ForecastRow[]): Promise<void> {
  const [{ siteId, issueTime }] = forecasts;
  const partial = join(folder, `.${siteId}.tmp`);
  try {
    await mkdir(folder, { recursive: true });
    for (const name of [formatTime(issueTime).replace(/[-:]/g, ''), 'latest']) {
      await writeFile(partial, recordsCsv(FORECAST_FIELDS, forecasts), { flush: true });
      await rename(partial, join(folder, `${siteId}_${name}.csv`));
    }
  } catch (error) {
    throw fileError(`the forecast is stored, but its export to ${folder} failed`, error);
  }
}
