import { remember } from '../base/collections.js';
import { isTimeField, snakeCase } from '../base/field-names.js';
import { formatTime } from '../base/time.js';
import { type Cell, toCsv } from '../text/csv.js';

/** The fields that leave reefcast in files and the API. Programs rely on them: add, but never rename or remove. */
export const FORECAST_FIELDS = [
  ...(['siteId', 'issueTime', 'validTime', 'horizon', 'ghi', 'p10', 'p90', 'method', 'clearSky'] as const),
  ...(['powerKw', 'powerP10Kw', 'powerP90Kw', 'ramp'] as const),
];
const PLANT_FIELDS = ['possibleKw', 'plantState', 'powerMethod'] as const;
export const PUBLISHED_FIELDS = [...FORECAST_FIELDS, 'revision' as const, ...PLANT_FIELDS];
export const OUTCOME_FIELDS = [
  ...FORECAST_FIELDS,
  ...(['observed', 'persistence', 'smartPersistence', 'rawWrf'] as const),
];
/** These follow all others. */
export const POWER_OUTCOME_FIELDS = ['observedPowerKw' as const, ...PLANT_FIELDS];
export const SCORE_FIELDS = [
  'horizon',
  'n',
  'rmse',
  'mae',
  'mbe',
  'skillPersistence',
  'skillSmartPersistence',
] as const;

type Row<Name extends string> = Readonly<Record<NoInfer<Name>, Cell>>;

/** Makes records under the names that the SQL views use, with times as text and missing numbers as null. */
export function recorder<Name extends string>(fields: readonly Name[]): (row: Row<Name>) => Record<string, Cell> {
  const columns = fields.map((field) => ({ field, name: snakeCase(field), isTime: isTimeField(field) }));
  const times = new Map<number, string>();
  return (row) => {
    const record: Record<string, Cell> = {};
    for (const { field, name, isTime } of columns) {
      const value: Cell = row[field];
      if (typeof value !== 'number') record[name] = value ?? null;
      else
        record[name] = !Number.isFinite(value)
          ? null
          : isTime
            ? remember(times, value, () => formatTime(value))
            : value;
    }
    return record;
  };
}

export const toRecord = <Name extends string>(fields: readonly Name[], row: Row<Name>): Record<string, Cell> =>
  recorder(fields)(row);

export const recordsCsv = <Name extends string>(fields: readonly Name[], rows: readonly Row<Name>[]): string =>
  toCsv(fields.map(snakeCase), rows.map(recorder(fields)));
