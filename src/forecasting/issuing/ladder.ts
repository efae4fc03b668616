import type { Situation } from '../features/feature.js';
import { type Inputs, type Role, roleOf } from '../roles.js';
import { climatology, smartPersistence } from '../scoring/references.js';
import { hasInputs } from '../training/example-book.js';
import { estimate, type Model } from '../training/model.js';
import type { Estimate } from './bands.js';

const MODEL_METHODS = { both: 'full', wrf: 'wrf_only', station: 'station_only' } as const;

/** `physical` is power worked out from GHI by the plant's description. */
export type Method = (typeof MODEL_METHODS)[Inputs] | 'smart_persistence' | 'climatology' | 'physical';

export type ModelSource = (role: Role) => Promise<{ readonly id: number | null; readonly model: Model } | undefined>;

export interface Rung extends Estimate {
  readonly method: Method;
  readonly modelId: number | null;
  /** The model's inputs in the order of its features, so that the forecast can be reproduced whatever data comes later. */
  readonly inputs: readonly number[];
}

/** From the first of the allowed kinds of model that exists and has its inputs. */
export async function byModel(
  situation: Situation,
  allowed: readonly Inputs[],
  models: ModelSource,
): Promise<Rung | undefined> {
  const { target, known, issueTime, validTime, clear } = situation;
  for (const inputs of allowed) {
    if (!hasInputs(situation, inputs)) continue;
    const stored = await models(roleOf(target, known.step, inputs, (validTime - issueTime) / known.step));
    const result = stored && estimate(stored.model, situation);
    if (!stored || !result) continue;
    const values = clear > 0 ? stored.model.features.map(situation.get) : [];
    return { ...result, method: MODEL_METHODS[inputs], modelId: stored.id, inputs: values };
  }
  return undefined;
}

function byRule(method: Method, result: Estimate | undefined): Rung | undefined {
  return result && { ...result, method, modelId: null, inputs: [] };
}

export const byPersistence = ({ quantity, validTime }: Situation): Rung | undefined =>
  byRule('smart_persistence', smartPersistence(quantity, validTime));

export const byClimatology = ({ quantity, validTime }: Situation): Rung | undefined =>
  byRule('climatology', climatology(quantity, validTime));
