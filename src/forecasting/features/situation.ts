import { remember } from '../../base/collections.js';
import type { Known, Quantity } from '../history/known.js';
import type { Target } from '../roles.js';
import { columnFeature } from './column-features.js';
import type { Feature, Situation } from './feature.js';
import { FEATURES } from './features.js';
import { LEAD_FEATURES } from './lead-features.js';

/** In a power model, a name with this in front is that feature of GHI. */
export const OF_GHI = 'ghi:';

const named = new Map<string, Feature>([...FEATURES, ...LEAD_FEATURES]);

function ofGhi(name: string): Feature {
  const { needs, meaning } = featureNamed(name);
  return { needs, meaning: `${meaning}, of GHI`, value: (s) => ghiSituation(s).get(name) };
}

export const featureNamed = (name: string): Feature =>
  named.get(name) ??
  remember(named, name, () => (name.startsWith(OF_GHI) ? ofGhi(name.slice(OF_GHI.length)) : columnFeature(name)));

class LazySituation implements Situation {
  readonly known: Known;
  readonly target: Target;
  readonly issueTime: number;
  readonly clear: number;
  ofGhi: Situation | undefined;
  private readonly values = new Map<string, number>();

  constructor(
    readonly quantity: Quantity,
    readonly validTime: number,
  ) {
    this.known = quantity.known;
    this.target = quantity.target;
    this.issueTime = quantity.known.time;
    this.clear = quantity.clear(validTime);
  }

  readonly get = (name: string): number => {
    let value = this.values.get(name);
    if (value !== undefined) return value;
    const feature = featureNamed(name);
    value = feature.ofIssue ? remember(this.quantity.shared, name, () => feature.value(this)) : feature.value(this);
    this.values.set(name, value);
    return value;
  };
}

export const situationOf = (known: Known, validTime: number, target: Target = 'ghi'): Situation =>
  new LazySituation(known.of(target), validTime);

const ghiSituation = (situation: Situation): Situation =>
  ((situation as LazySituation).ofGhi ??= situationOf(situation.known, situation.validTime));
