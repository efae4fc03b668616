import type { PortfolioScores } from '../reporting/portfolio-tables.js';
import type { TextTable } from '../reporting/text-table.js';
import { GENERATED_NOTICE } from '../reporting/words.js';
import { print, printTables } from './output.js';

/** The scores of generated data are never shown without saying so. */
export function printScores(
  { generated }: { readonly generated: boolean },
  tables: readonly TextTable[],
  notices: readonly string[] = [],
): void {
  if (tables.length > 0) printTables(...tables);
  for (const notice of notices) print(notice);
  if (tables.length > 0 && generated) print(GENERATED_NOTICE);
}

export const printPortfolioScores = ({ portfolio, tables, notices }: PortfolioScores): void =>
  printScores(portfolio, tables, notices);
