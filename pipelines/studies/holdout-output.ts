import { snakeCase } from '../../src/base/field-names.js';
import { asText, formattedCsv } from '../../src/text/csv.js';
import type { NamedColumns } from '../../src/text/numeric-table.js';
import { type EventRule, eventScores } from './events.js';
import type { HoldoutStudy, Prediction } from './holdout.js';

/** What a holdout adds to the JSON of `search`. */
export function holdoutRecord(study: HoldoutStudy, rule?: EventRule): object {
  const events = ({ predicted }: Prediction): object | undefined => {
    if (!rule) return undefined;
    const scores = Object.entries(eventScores(study.observed, predicted, rule));
    return { ...rule, ...Object.fromEntries(scores.map(([name, value]) => [snakeCase(name), value as number])) };
  };
  const scores = (prediction: Prediction): object => ({
    holdout_rmse: prediction.rmse,
    holdout_mae: prediction.mae,
    holdout_mbe: prediction.mbe,
    events: events(prediction),
  });
  const { difference } = study;
  return {
    holdout_rows: study.observed.length,
    ...scores(study.selected),
    no_selection: scores(study.noSelection),
    mean: { holdout_rmse: study.constant.rmse },
    difference: difference ? { rmse: difference.difference, low: difference.low, high: difference.high } : null,
  };
}

/** One row for each held-out row of the table, with its line and its text, such as the time. */
export function predictionsCsv({ lines, labels }: NamedColumns, study: HoldoutStudy): string {
  const first = lines.length - study.observed.length;
  const numbers = {
    observed: study.observed,
    predicted: study.selected.predicted,
    no_selection: study.noSelection.predicted,
  };
  const own = ['line', ...Object.keys(numbers)];
  const labelName = (name: string): string => (name === '' || own.includes(name) ? `${name}_label` : asText(name));
  const rows = study.observed.map((_, row) => [
    String(lines[first + row]),
    ...labels.map(({ cells }) => asText(cells[first + row])),
    ...Object.values(numbers).map((values) => String(values[row])),
  ]);
  return formattedCsv([['line', ...labels.map(({ name }) => labelName(name)), ...Object.keys(numbers)], ...rows]);
}
