import { mean } from '../base/numbers.js';
import { type Dataset, fitScaler, moments, type Scaler, standardise, standardised } from '../learning/dataset.js';
import { croElm } from './cro-elm.js';
import { elm, ridge } from './elm.js';
import { gp } from './gp.js';
import { mlpGa, mlpPso } from './mlp.js';
import type { Regressor, RegressorSettings } from './regressor.js';
import { svr } from './svr.js';

const REGRESSORS = { elm, 'cro-elm': croElm, 'mlp-ga': mlpGa, 'mlp-pso': mlpPso, svr, gp, ridge };

export type RegressorName = keyof typeof REGRESSORS;
export const REGRESSOR_NAMES = Object.keys(REGRESSORS) as RegressorName[];

/** Any regressor with its scaling: all that is needed to predict, as plain JSON. */
export interface Fitted {
  readonly regressor: RegressorName;
  readonly scaler: Scaler;
  readonly target: { readonly mean: number; readonly deviation: number };
  readonly parameters: unknown;
}

const named = (name: RegressorName): Regressor<unknown> => REGRESSORS[name];

export async function fitRegressor(
  regressor: RegressorName,
  data: Dataset,
  settings: RegressorSettings,
  seed: number,
): Promise<Fitted> {
  const scaler = fitScaler(data);
  const target = moments(data.target, data.weights);
  const meanWeight = mean(data.weights);
  const scaled = {
    columns: standardised(data, scaler).columns,
    target: data.target.map((value) => (value - target.mean) / (target.deviation || 1)),
    weights: data.weights.map((weight) => weight / meanWeight),
  };
  return { regressor, scaler, target, parameters: await named(regressor).fit(scaled, settings, seed) };
}

export function loadRegressor({
  regressor,
  scaler,
  target,
  parameters,
}: Fitted): (inputs: readonly number[]) => number {
  const predict = named(regressor).load(parameters);
  return (inputs) => target.mean + target.deviation * predict(inputs.map((value, j) => standardise(scaler, j, value)));
}
