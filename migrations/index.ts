import inputs from './0001-inputs.js';
import forecasts from './0002-forecasts.js';
import operations from './0003-operations.js';

/** SQL by name, in order. A released migration is never edited: add another. */
export const MIGRATIONS: Readonly<Record<string, string>> = {
  '0001-inputs': inputs,
  '0002-forecasts': forecasts,
  '0003-operations': operations,
};
