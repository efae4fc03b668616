import { TooLittleHistory } from '../../base/errors.js';
import { round } from '../../base/numbers.js';
import { formatTime, HOUR } from '../../base/time.js';
import { bandOf, type Estimate, type PastEstimate } from './bands.js';
import { hasInputs } from '../training/examples.js';
import type { Situation } from '../features/features.js';
import type { Known } from '../history/history.js';
import { rawWrf } from '../features/indices.js';
import { estimate, type Model } from '../training/model.js';
import { type Power, powerConverter } from './power.js';
import { type Ramp, rampTo } from '../scoring/ramps.js';
import { climatology, references, smartPersistence } from '../scoring/references.js';
import { HORIZONS, INPUTS, type Inputs, type Role, roleOf } from '../settings.js';
import { situationOf } from '../features/situation.js';

const MODEL_METHODS = { both: 'full', wrf: 'wrf_only', station: 'station_only' } as const;
export type Method = (typeof MODEL_METHODS)[Inputs] | 'smart_persistence' | 'climatology';

/** Numbers that cannot be given are NaN. */
export interface Forecast extends Estimate, Power {
  readonly issueTime: number;
  readonly validTime: number;
  readonly horizon: number;
  readonly p10: number;
  readonly p90: number;
  readonly method: Method;
  readonly modelId: number | null;
  readonly clearSky: number;
  readonly rawWrf: number;
  readonly persistence: number;
  readonly smartPersistence: number;
  readonly ramp: Ramp;
  /** The model's inputs in the order of its features, so that the forecast can be reproduced whatever data comes later. */
  readonly inputs: readonly number[];
}

export type ModelSource = (role: Role) => Promise<{ readonly id: number | null; readonly model: Model } | undefined>;
export type PastForecast = PastEstimate & Pick<Forecast, 'horizon' | 'method'>;

export interface IssueOptions {
  /** Experiments may hold the ladder to one kind of model. */
  readonly inputs?: Inputs;
  readonly horizons?: readonly number[];
}

type Rung = Estimate & Pick<Forecast, 'method' | 'modelId' | 'inputs'>;

async function descendLadder(
  situation: Situation,
  horizon: number,
  models: ModelSource,
  allowed: Inputs,
): Promise<Rung> {
  const { known, validTime } = situation;
  // At horizon 0 the station's last hour is the target itself.
  for (const inputs of horizon === 0 ? ['wrf' as const] : allowed === 'both' ? INPUTS : [allowed]) {
    const stored = hasInputs(situation, inputs) ? await models(roleOf(inputs, horizon)) : undefined;
    const result = stored && estimate(stored.model, situation);
    if (!stored || !result) continue;
    const values = known.clearSky(validTime) > 0 ? stored.model.features.map(situation.get) : [];
    return { ...result, method: MODEL_METHODS[inputs], modelId: stored.id, inputs: values };
  }
  const persisted = smartPersistence(known, validTime);
  const result = persisted ?? climatology(known, validTime);
  if (result) return { ...result, method: persisted ? 'smart_persistence' : 'climatology', modelId: null, inputs: [] };
  throw new TooLittleHistory(
    `site ${known.site.id}: too little history: no daylight hour was measured up to ${formatTime(known.time)}; run ingest first`,
  );
}

/** The forecasts issued at `known.time`, live or in a backtest. */
export async function issueForecasts(
  known: Known,
  models: ModelSource,
  past: readonly PastForecast[],
  { inputs = 'both', horizons = HORIZONS }: IssueOptions = {},
): Promise<Forecast[]> {
  const toPower = powerConverter(known);
  const forecasts: Forecast[] = [];
  for (const horizon of horizons) {
    const validTime = known.time + horizon * HOUR;
    const rung = await descendLadder(situationOf(known, validTime), horizon, models, inputs);
    const alike =
      rung.upperWidth === 0 ? [] : past.filter((each) => each.horizon === horizon && each.method === rung.method);
    const band = bandOf(rung, alike, known, validTime);
    const reference = references(known, validTime);
    forecasts.push({
      ...rung,
      ...band,
      ...toPower(validTime, { ghi: rung.ghi, ...band }),
      issueTime: known.time,
      validTime,
      horizon,
      clearSky: round(known.clearSky(validTime), 2),
      rawWrf: round(rawWrf(known, validTime), 2),
      persistence: round(reference.persistence, 2),
      smartPersistence: round(reference.smartPersistence, 2),
      ramp: rampTo(known, validTime, rung.ghi) ?? null,
    });
  }
  return forecasts;
}
