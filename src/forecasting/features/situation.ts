import { remember } from '../../base/collections.js';
import { HOUR } from '../../base/time.js';
import { columnFeature } from './column-features.js';
import { type Feature, FEATURES, type Situation } from './features.js';
import type { History, Known } from '../history/history.js';

const columnFeatures = new Map<string, Feature>();

export const featureNamed = (name: string): Feature =>
  FEATURES.get(name) ?? remember(columnFeatures, name, () => columnFeature(name));

export function situationOf(known: Known, validTime: number): Situation {
  const values = new Map<string, number>();
  const situation: Situation = {
    known,
    issueTime: known.time,
    validTime,
    get(name) {
      let value = values.get(name);
      if (value === undefined) values.set(name, (value = featureNamed(name).value(situation)));
      return value;
    },
  };
  return situation;
}

const remembered = new WeakMap<History, Map<number, Situation>>();

/** A past issue time as it looked then. That never changes, so a backtest works out each feature only once. */
export function pastSituation(history: History, validTime: number, horizon: number): Situation {
  let situations = remembered.get(history);
  if (!situations) remembered.set(history, (situations = new Map<number, Situation>()));
  return remember(situations, (validTime / HOUR) * 4 + horizon, () =>
    situationOf(history.asOf(validTime - horizon * HOUR), validTime),
  );
}
