import { formatTime } from '../base/time.js';
import { isTimeField, snakeCase } from '../base/field-names.js';
import { type Cell, toCsv } from '../text/csv.js';

/** The fields that leave reefcast in files and the API. Programs rely on them: add, but never rename or remove. */
export const FORECAST_FIELDS = [
  ...(['siteId', 'issueTime', 'validTime', 'horizon', 'ghi', 'p10', 'p90', 'method', 'clearSky'] as const),
  ...(['powerKw', 'powerP10Kw', 'powerP90Kw', 'ramp'] as const),
];
export const OUTCOME_FIELDS = [
  ...FORECAST_FIELDS,
  ...(['observed', 'persistence', 'smartPersistence', 'rawWrf'] as const),
];
export const SCORE_FIELDS = [
  'horizon',
  'n',
  'rmse',
  'mae',
  'mbe',
  'skillPersistence',
  'skillSmartPersistence',
] as const;

/** Under the names that the SQL views use, with times as text and missing numbers as null. */
export function toRecord<Name extends string>(
  fields: readonly Name[],
  row: Readonly<Record<NoInfer<Name>, Cell>>,
): Record<string, Cell> {
  const cell = (name: Name): Cell => {
    const value = row[name];
    if (typeof value !== 'number') return value ?? null;
    return !Number.isFinite(value) ? null : isTimeField(name) ? formatTime(value) : value;
  };
  return Object.fromEntries(fields.map((name) => [snakeCase(name), cell(name)]));
}

export const recordsCsv = <Name extends string>(
  fields: readonly Name[],
  rows: readonly Readonly<Record<NoInfer<Name>, Cell>>[],
): string =>
  toCsv(
    fields.map(snakeCase),
    rows.map((row) => toRecord(fields, row)),
  );
