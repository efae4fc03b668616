import { HOUR } from '../../base/time.js';
import { DAYLIGHT } from '../../solar/clear-sky.js';
import type { Forecast } from './issue.js';
import type { OutlookPeriod } from './outlook.js';
import type { PastForecast } from './past.js';

/** Stored values are rounded, and this keeps all that calibration may take for daylight. */
const isLit = ({ clearSky }: { clearSky: number }): boolean => clearSky >= DAYLIGHT - 1;

/** Calibration needs no more than a sample: of forecasts, those issued on the hour. */
export const forecastSample = (forecasts: readonly Forecast[]): PastForecast[] =>
  forecasts
    .filter((each) => each.issueTime % HOUR === 0 && isLit(each))
    .map((each) => ({ lead: each.horizon, ...each }));

/** Of an outlook, the periods that end on the hour. */
export const outlookSample = (periods: readonly OutlookPeriod[]): PastForecast[] =>
  periods
    .filter((each) => each.validTime % HOUR === 0 && isLit(each))
    .map((each) => ({ lead: each.leadDays, ...each }));
