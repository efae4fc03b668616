import { pastWith } from '../../src/forecasting/issuing/past.js';

/** Earlier forecasts as calibration takes them. What a row leaves out is missing. */
export const pastOf = (rows) => pastWith((field) => rows.map((row) => row[field] ?? NaN));
