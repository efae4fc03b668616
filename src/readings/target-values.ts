import type { Target } from '../forecasting/roles.js';
import type { MeasurementRow } from '../store/measurements/trusted.js';
import { type LeadForecast } from './past.js';

type Banded = Pick<LeadForecast, 'ghi' | 'p10' | 'p90' | 'powerKw' | 'powerP10Kw' | 'powerP90Kw'>;

/** A row's forecast and band of one target. NaN where there is none. */
export function valuesIn(target: Target, row: Banded | undefined): Record<'forecast' | 'low' | 'high', number> {
  if (!row) return { forecast: NaN, low: NaN, high: NaN };
  if (target === 'ghi') return { forecast: row.ghi, low: row.p10, high: row.p90 };
  return { forecast: row.powerKw, low: row.powerP10Kw, high: row.powerP90Kw };
}

export const measuredIn = (target: Target, row: MeasurementRow | undefined): number =>
  (target === 'ghi' ? row?.ghi : row?.powerKw) ?? NaN;
