import type { Feature } from './feature.js';
export const NEIGHBOUR_FEATURES: ReadonlyMap<string, Feature> = new Map();
