import type { Method } from './ladder.js';

/** An earlier forecast, before calibration. Numbers that it lacks are NaN. */
export interface PastForecast {
  readonly validTime: number;
  /** Forecasts learn from those with the same: the horizon, or for an outlook the day. */
  readonly lead: number;
  readonly method: Method;
  readonly ghi: number;
  readonly lowerWidth: number;
  readonly upperWidth: number;
  readonly powerMethod: Method | null;
  readonly possibleKw: number;
  readonly powerLowerWidth: number;
  readonly powerUpperWidth: number;
  readonly learntKw: number;
  readonly physicalKw: number;
  readonly ownGhi: number;
  readonly pooledGhi: number;
  readonly ownKw: number;
  readonly pooledKw: number;
}

export const PAST_FIELDS = [
  ...(['validTime', 'lead', 'method', 'ghi', 'lowerWidth', 'upperWidth', 'powerMethod', 'possibleKw'] as const),
  ...(['powerLowerWidth', 'powerUpperWidth', 'learntKw', 'physicalKw'] as const),
  ...(['ownGhi', 'pooledGhi', 'ownKw', 'pooledKw'] as const),
];

/** Earlier forecasts as an array for each field, since an issue reads thousands. */
export type Past = { readonly [Field in keyof PastForecast]: ArrayLike<PastForecast[Field]> };

/** The past whose arrays `columnOf` gives. */
export const pastWith = (columnOf: (field: keyof PastForecast) => ArrayLike<unknown>): Past =>
  Object.fromEntries(PAST_FIELDS.map((field) => [field, columnOf(field)])) as Past;

export type CalibratedProduct = 'forecast' | 'outlook';
