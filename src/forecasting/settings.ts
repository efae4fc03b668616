import type { RegressorName } from '../regressors/fitted.js';
import type { RegressorSettings } from '../regressors/regressor.js';
import type { SearchMethod } from '../search/run-search.js';
import type { Plant } from '../solar/plant-power.js';
import type { Location } from '../solar/position.js';
import type { Preset } from './training/presets.js';

export interface SelectionSettings extends Preset {
  /** `none` keeps every candidate. */
  readonly method: SearchMethod | 'none';
}

export interface ModelSettings extends RegressorSettings {
  readonly regressor: RegressorName;
  /** How far back selection and training look. */
  readonly window: number;
  /** The newest stretch, which neither sees, so that a new model can be judged on it. */
  readonly holdout: number;
  /** The age at which a training row has half its weight. */
  readonly halfLife: number;
  readonly outliers?: { readonly radius: number; readonly minPoints: number };
}

export interface PlantSettings extends Plant {
  /** Used until measured power allows a fit. */
  readonly lossFactor: number;
  readonly powerColumn?: string;
  readonly kwPerUnit: number;
}

/** All that forecasting needs to know of a site. */
export interface SiteSettings extends Location {
  readonly id: string;
  readonly timezone: string;
  readonly seed: number;
  readonly spinUp: number;
  readonly selection: SelectionSettings;
  readonly model: ModelSettings;
  readonly plant?: PlantSettings;
  readonly rampShare: number;
  /** The solar hour at which the daily product is issued. */
  readonly dailyHour: number;
}

export const HORIZONS = [1, 2, 3] as const;
export const INPUTS = ['both', 'wrf', 'station'] as const;
export type Inputs = (typeof INPUTS)[number];

/** The job that a feature set and its models do. */
export interface Role {
  readonly inputs: Inputs;
  readonly horizon: number;
}

/** WRF's values are for the target hour whenever it is, so one WRF-only model, at horizon 0, serves every horizon. */
export const roleOf = (inputs: Inputs, horizon: number): Role => ({ inputs, horizon: inputs === 'wrf' ? 0 : horizon });
export const roleName = ({ inputs, horizon }: Role): string => (inputs === 'wrf' ? 'wrf' : `${inputs} t+${horizon}`);

export const ROLES: readonly Role[] = [
  ...HORIZONS.map((horizon) => roleOf('both', horizon)),
  roleOf('wrf', 0),
  ...HORIZONS.map((horizon) => roleOf('station', horizon)),
];
