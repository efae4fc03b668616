import { writeFileSync } from 'node:fs';
import { inFile } from '../../../base/errors.js';
import type { Site } from '../../../config/config.js';
import type { TextTable } from '../../../reporting/text-table.js';
import { GENERATED_NOTICE } from '../../../reporting/words.js';
import { type ReportSection, backtestReport } from '../../../web/pages/backtest-report.js';
import { print, printTables } from '../../output.js';

export function printSiteTables(site: Site, tables: readonly TextTable[]): void {
  printTables(...tables);
  if (site.generated) print(GENERATED_NOTICE);
}

export function saveReport(path: string | undefined, sections: readonly ReportSection[]): void {
  if (path !== undefined) inFile(path, () => writeFileSync(path, backtestReport(sections)));
}
