import { round } from '../base/numbers.js';
import type { Dataset } from '../learning/dataset.js';
import type { ElmShape } from '../learning/hidden-layer.js';

export interface RegressorSettings extends ElmShape {
  /** ELMs averaged. */
  readonly members: number;
  /** Columns for the ELMs to take in turn. By default, and for other regressors, all. */
  readonly subsets?: readonly (readonly number[])[];
}

/**
 * Inputs and target arrive standardised, with weights that average 1. The parameters are plain JSON and are stored,
 * so a later release must still predict the same from them.
 */
export interface Regressor<Parameters> {
  fit(data: Dataset, settings: RegressorSettings, seed: number): Parameters | Promise<Parameters>;
  load(parameters: Parameters): (inputs: readonly number[]) => number;
}

/** Seven decimals keep stored models small and lose nothing that a forecast shows. */
export const compact = (values: ArrayLike<number>): number[] => Array.from(values, (value) => round(value, 7));
