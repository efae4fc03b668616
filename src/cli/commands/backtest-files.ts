import { appendFileSync, writeFileSync } from 'node:fs';
import { chunks } from '../../base/collections.js';
import { inFile } from '../../base/errors.js';
import type { Backtest } from '../../forecasting/scoring/outcomes.js';
import { GROUPINGS, powerScoresBy } from '../../forecasting/scoring/power-scores.js';
import { OUTCOME_FIELDS, POWER_OUTCOME_FIELDS, recordsCsv } from '../../reporting/records.js';
import {
  OBSERVED_FIELDS,
  OUTLOOK_FIELDS,
  POWER_SCORE_FIELDS,
  STEP_FIELDS,
  withDerived,
} from '../../reporting/step-records.js';
import type { Cell } from '../../text/csv.js';

export interface BacktestFiles {
  readonly out?: string;
  readonly outSteps?: string;
  readonly outDays?: string;
  readonly outScores?: string;
}

const ROWS_AT_ONCE = 10_000;

function powerScores({ site: { plant, longitude }, steps }: Backtest) {
  if (!plant) return [];
  return GROUPINGS.flatMap((by) =>
    powerScoresBy(by, steps, longitude, plant.tolerance).map((each) => ({ ...each, by })),
  );
}

export function writeBacktestFiles(paths: BacktestFiles, backtests: readonly Backtest[]): void {
  /** In parts: a year of steps is more text than one string may hold. */
  function write<Name extends string, Row>(
    path: string | undefined,
    fields: readonly Name[],
    rowsOf: (backtest: Backtest) => readonly Row[],
    toRecord: (row: Row) => Readonly<Record<Exclude<NoInfer<Name>, 'siteId'>, Cell>>,
  ): void {
    if (path === undefined) return;
    const header = recordsCsv(fields, []);
    inFile(path, () => {
      writeFileSync(path, header);
      for (const backtest of backtests) {
        for (const some of chunks(rowsOf(backtest), ROWS_AT_ONCE)) {
          const records = some.map((row) => ({ siteId: backtest.site.id, ...toRecord(row) }) as Record<Name, Cell>);
          appendFileSync(path, recordsCsv(fields, records).slice(header.length));
        }
      }
    });
  }
  write(
    paths.out,
    [...OUTCOME_FIELDS, ...POWER_OUTCOME_FIELDS],
    ({ forecasts }) => forecasts,
    (row) => row,
  );
  write(paths.outSteps, [...STEP_FIELDS, ...OBSERVED_FIELDS, 'smartPersistenceKw'], ({ steps }) => steps, withDerived);
  write(paths.outDays, [...OUTLOOK_FIELDS, ...OBSERVED_FIELDS], ({ outlook }) => outlook, withDerived);
  write(paths.outScores, ['by', ...POWER_SCORE_FIELDS], powerScores, (row) => row);
}
