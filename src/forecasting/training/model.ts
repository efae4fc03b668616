import { clamp, range, rootMeanSquare } from '../../base/numbers.js';
import { deriveSeed } from '../../base/random.js';
import { type Dataset, rowsOf, standardised, takeRows } from '../../learning/dataset.js';
import { noisePoints } from '../../learning/dbscan.js';
import { fitRegressor, type Fitted, loadRegressor } from '../../regressors/fitted.js';
import { type BandModel, type Estimate, estimateWith, fitBands } from '../issuing/bands.js';
import { datasetOf, trainingExamples } from './examples.js';
import type { Situation } from '../features/features.js';
import type { History } from '../history/history.js';
import type { FeatureSet } from './selection.js';
import { type ModelSettings, type Role, roleName } from '../settings.js';

export interface Model extends Role {
  readonly trainedAt: number;
  readonly seed: number;
  readonly windowStart: number;
  readonly windowEnd: number;
  readonly rows: number;
  /** In W/m², on blocks of days left out of a trial fit. */
  readonly validationRmse: number;
  readonly features: readonly string[];
  readonly fitted: Fitted;
  readonly bands: BandModel;
}

const loaded = new WeakMap<Fitted, (inputs: readonly number[]) => number>();

export function predictGhi({ fitted, features }: Pick<Model, 'fitted' | 'features'>, situation: Situation): number {
  const clearSky = situation.known.clearSky(situation.validTime);
  if (clearSky === 0) return 0;
  const predict = loaded.get(fitted) ?? loadRegressor(fitted);
  loaded.set(fitted, predict);
  return clamp(predict(features.map(situation.get)), 0, 2) * clearSky;
}

/** Undefined when so many inputs are missing that the model would only be repeating its means. */
export function estimate(model: Model, situation: Situation): Estimate | undefined {
  if (situation.known.clearSky(situation.validTime) === 0) return { ghi: 0, lowerWidth: 0, upperWidth: 0 };
  const missing = model.features.filter((name) => Number.isNaN(situation.get(name)));
  if (missing.length > model.features.length / 2) return undefined;
  return estimateWith(model.bands, situation, model.inputs, predictGhi(model, situation));
}

/** DBSCAN over the standardised inputs and target. The radius is per dimension, so it suits any feature count. */
function inliers(data: Dataset, outliers: ModelSettings['outliers']): number[] {
  const rows = range(data.target.length);
  if (!outliers) return rows;
  const points = rowsOf(standardised({ ...data, columns: [...data.columns, data.target] }));
  const noise = noisePoints(points, outliers.radius * Math.sqrt(points[0].length), outliers.minPoints);
  // If most rows count as noise, the radius does not suit the data.
  return noise.filter(Boolean).length > rows.length / 2 ? rows : rows.filter((row) => !noise[row]);
}

export type FrozenSet = Pick<FeatureSet, 'inputs' | 'horizon' | 'features' | 'subsets'>;

const TRIAL_MEMBERS = 4;

export async function trainModel(history: History, set: FrozenSet, asOf: number): Promise<Model> {
  const { features, subsets, inputs, horizon } = set;
  const [role, settings] = [
    { inputs, horizon },
    { ...history.site.model, subsets },
  ];
  const { examples, from, to } = trainingExamples(history, role, asOf);
  const data = datasetOf(examples, features, settings.halfLife);
  const kept = inliers(data, settings.outliers);
  const seed = deriveSeed(history.site.seed, 'train', roleName(role), asOf);

  // Errors on the fitted rows would make the bands too narrow, so a trial fit leaves out every third pair of days.
  const days = new Map([...new Set(examples.map(({ day }) => day))].reverse().map((day, age) => [day, age]));
  const leftOut = examples.map(({ day }) => (days.get(day) ?? 0) % 6 < 2);
  const trialSettings = { ...settings, members: Math.min(settings.members, TRIAL_MEMBERS) };
  const trial = await fitRegressor(
    settings.regressor,
    takeRows(
      data,
      kept.filter((row) => !leftOut[row]),
    ),
    trialSettings,
    seed,
  );
  const cases = examples
    .filter((_, row) => leftOut[row])
    .map(({ situation, observed }) => ({
      situation,
      observed,
      ghi: predictGhi({ fitted: trial, features }, situation),
    }));

  return {
    ...role,
    trainedAt: asOf,
    seed,
    windowStart: from,
    windowEnd: to,
    rows: kept.length,
    validationRmse: rootMeanSquare(cases.map(({ ghi, observed }) => ghi - observed)),
    features,
    fitted: await fitRegressor(settings.regressor, takeRows(data, kept), settings, seed),
    bands: fitBands(cases, role.inputs),
  };
}
