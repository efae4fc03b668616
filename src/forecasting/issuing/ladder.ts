import type { Situation } from '../features/feature.js';
import { type Inputs, type Role, roleOf } from '../roles.js';
import { climatology, smartPersistence } from '../scoring/references.js';
import { hasInputs } from '../training/example-book.js';
import { estimate, type Model } from '../training/model.js';
import type { Estimate } from './bands.js';
import { feedBlend } from './blend.js';

const MODEL_METHODS = { both: 'full', wrf: 'wrf_only', station: 'station_only' } as const;

/** What stands in for a model. */
const RULES = { blend: feedBlend, smart_persistence: smartPersistence, climatology };
export type Rule = keyof typeof RULES;

/** `physical` is power worked out from GHI by the plant's description. */
export type Method = (typeof MODEL_METHODS)[Inputs] | Rule | 'physical';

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

/** From the first of these rules that has something to go by. */
export function byRule({ quantity, validTime }: Situation, rules: readonly Rule[]): Rung | undefined {
  for (const method of rules) {
    const result = RULES[method](quantity, validTime);
    if (result) return { ...result, method, modelId: null, inputs: [] };
  }
  return undefined;
}
