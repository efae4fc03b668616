import { HOUR, timesBetween } from '../../base/time.js';
import type { Forecast } from '../../forecasting/issuing/issue.js';
import type { Observed } from '../../forecasting/scoring/outcomes.js';
import type { Db } from '../database.js';
import { sharedWrite } from '../sql/shared-statements.js';
import { insert, unlessPresent } from '../sql/insert.js';
import { type IssueRange, issueRanges } from './issue-marks.js';
import { stepsPrunedBefore } from '../retention.js';
import { at, nullsToNaN } from '../sql/values.js';

/** What only calibration reads. */
export type Uncalibrated =
  | 'lowerWidth'
  | 'upperWidth'
  | 'powerLowerWidth'
  | 'powerUpperWidth'
  | 'learntKw'
  | 'physicalKw'
  | 'ownGhi'
  | 'pooledGhi'
  | 'ownKw'
  | 'pooledKw';

/** A row of the view `forecast_details`. */
export interface ForecastRow extends Omit<Forecast, 'inputs' | 'step' | Uncalibrated>, Observed {
  readonly siteId: string;
  readonly isHindcast: boolean;
}

export const NOT_NUMBERS = ['modelId', 'ramp', 'plantState', 'powerMethod', 'powerModelId'] as const;

/** Inputs would be most of a step forecast's row, so only the hourly ones keep theirs. */
export const storedForm = (forecast: Forecast): Forecast =>
  forecast.step === HOUR ? forecast : { ...forecast, inputs: [] };

const insertForecasts = sharedWrite<Forecast & { siteId: string; isHindcast: boolean }>(
  async (db, rows) => void (await insert(db, 'forecasts', rows, unlessPresent)),
);

/** An issued forecast is never rewritten: a second one for the same slot is dropped. */
export const saveForecasts = (
  db: Db,
  siteId: string,
  forecasts: readonly Forecast[],
  isHindcast: boolean,
): Promise<void> =>
  insertForecasts(
    db,
    forecasts.map((forecast) => ({ siteId, isHindcast, ...storedForm(forecast) })),
  );

/** Forecasts as they were first issued, from `from` to `to`. */
export async function forecastsIssued(db: Db, siteId: string, from: number, to: number): Promise<ForecastRow[]> {
  const rows = await db
    .selectFrom('forecastDetails')
    .selectAll()
    .where('siteId', '=', siteId)
    .where((eb) => eb.between('issueTime', at(from), at(to)))
    .orderBy('issueTime')
    .orderBy('horizon')
    .execute();
  return nullsToNaN(rows, NOT_NUMBERS);
}

export const issueRange = async (db: Db, id: string, step: number): Promise<Pick<IssueRange, 'firstLive' | 'last'>> =>
  (await issueRanges(db, [{ id }], step, 0, 0))[0];

/** The issue times on a grid from `from` to `to` that have no forecast, oldest first. Pruned steps are not missed. */
export async function missedSlots(db: Db, siteId: string, step: number, from: number, to: number): Promise<number[]> {
  const pruned = step < HOUR ? await stepsPrunedBefore(db, siteId) : undefined;
  const start = Math.max(from, pruned ?? from);
  const rows = await db
    .selectFrom('forecasts')
    .select('issueTime')
    .where((eb) => eb.and({ siteId, step, horizon: 1 }))
    .where((eb) => eb.between('issueTime', at(start), at(to)))
    .execute();
  const issued = new Set(rows.map(({ issueTime }) => issueTime));
  return timesBetween(start, to, step).filter((slot) => !issued.has(slot));
}
