import type { Situation } from '../features/feature.js';
import { type Inputs, type Role, roleOf } from '../roles.js';
import { climatology, smartPersistence } from '../scoring/references.js';
import type { SiteSettings } from '../settings.js';
import { hasInputs } from '../training/example-book.js';
import { estimate, type Model } from '../training/model.js';
import type { Estimate } from './bands.js';
import { feedBlend } from './blend.js';
import { maturity, type PoolRecord, withPooled } from './pooling.js';

const OWN_METHODS = { both: 'full', wrf: 'wrf_only', station: 'station_only' } as const;
const FLEET_METHODS = { both: 'fleet', wrf: 'fleet_wrf_only' } as const;

/** What stands in for a model. */
const RULES = { blend: feedBlend, smart_persistence: smartPersistence, climatology };
export type Rule = keyof typeof RULES;

/** `physical` is power worked out from GHI by the plant's description. */
export type Method =
  (typeof OWN_METHODS)[Inputs] | (typeof FLEET_METHODS)[keyof typeof FLEET_METHODS] | Rule | 'physical';

/** A model that has the station, and the weather if the site has a feed. All other methods are fallbacks. */
export const isBest = (method: Method | null | undefined, { feeds }: Pick<SiteSettings, 'feeds'>): boolean =>
  feeds.length > 0 ? method === 'full' || method === 'fleet' : method === 'station_only';

export interface Serving {
  readonly id: number | null;
  readonly model: Model;
}

export type ModelSource = (role: Role) => Promise<Serving | undefined>;

/** The models that a site can call on: its own, and those pooled over its fleet. */
export interface Models {
  readonly own: ModelSource;
  readonly pooled: ModelSource;
}

export interface Rung extends Estimate {
  readonly method: Method;
  readonly modelId: number | null;
  /** The model's inputs in the order of its features, so that the forecast can be reproduced whatever data comes later. */
  readonly inputs: readonly number[];
  /** Where a pooled model had a part: what the site's own gave, and what that one gave before its correction. Else NaN. */
  readonly own: number;
  readonly pooled: number;
}

export const UNMIXED = { own: NaN, pooled: NaN };

function rungOf(serving: Serving | undefined, situation: Situation, method: Method): Rung | undefined {
  const result = serving && estimate(serving.model, situation);
  if (!serving || !result) return undefined;
  const inputs = situation.clear > 0 ? serving.model.features.map(situation.get) : [];
  // In an issue's periods no literal begins with a spread: adding fields to one takes Node 20 thirty times as long.
  const { value, lowerWidth, upperWidth } = result;
  return { method, modelId: serving.id, inputs, own: NaN, pooled: NaN, value, lowerWidth, upperWidth };
}

async function byInputs(
  situation: Situation,
  inputs: Inputs,
  models: Models,
  record: PoolRecord,
): Promise<Rung | undefined> {
  const { target, known, issueTime, validTime } = situation;
  const role = roleOf(target, known.step, inputs, (validTime - issueTime) / known.step);
  const ownModel = await models.own(role);
  const own = rungOf(ownModel, situation, OWN_METHODS[inputs]);
  if (inputs === 'station' || known.site.alone) return own;
  const pooledModel = await models.pooled(role);
  const grown = ownModel && pooledModel ? maturity(ownModel.model, pooledModel.model) : 0;
  // From the weather alone, a pooled model knows nothing of the site's shade and bias.
  if (own && inputs === 'wrf' && grown === 1) return own;
  const pooled = rungOf(pooledModel, situation, FLEET_METHODS[inputs]);
  if (!pooled) return own;
  const { estimate: mix, isPooledLeading } = withPooled(own, pooled, grown, situation, record);
  const { method, modelId, inputs: values } = own && !isPooledLeading ? own : pooled;
  return { method, modelId, inputs: values, own: own?.value ?? NaN, pooled: pooled.value, ...mix };
}

/** From the first of the allowed kinds of model that exists and has its inputs. */
export async function byModel(
  situation: Situation,
  allowed: readonly Inputs[],
  models: Models,
  record: PoolRecord,
): Promise<Rung | undefined> {
  for (const inputs of allowed) {
    const rung = hasInputs(situation, inputs) && (await byInputs(situation, inputs, models, record));
    if (rung) return rung;
  }
  return undefined;
}

/** From the first of these rules that has something to go by. */
export function byRule({ quantity, validTime }: Situation, rules: readonly Rule[]): Rung | undefined {
  for (const method of rules) {
    const result = RULES[method](quantity, validTime);
    if (result) return { method, modelId: null, inputs: [], ...UNMIXED, ...result };
  }
  return undefined;
}
